#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace qhl {

/// When something was measured.
struct Timestamp {
  enum class Form : std::uint8_t {
    number,   ///< Seconds from any origin.
    zoned,    ///< A date with its offset from UTC.
    unzoned,  ///< A date without one, which is taken as UTC.
  };
  double seconds;  ///< For a date, since 1970 in UTC.
  Form form;
};

/// Reads seconds, or ISO 8601 and its usual looser forms, all with the year first.
std::optional<Timestamp> read_timestamp(std::string_view text);

/// Whether it starts like 03/04/2025, whose day and month could be either way round.
bool is_ambiguous_date(std::string_view text);

/// For people: "2025-03-04 12:00:00 UTC", or "12.5 s" where the origin cannot be 1970.
std::string timestamp_text(double seconds);

/// The system's clock, in seconds since 1970.
double timestamp_now();

}  // namespace qhl
