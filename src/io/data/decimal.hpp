#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace qhl::data {

/// A number as it was written: digits * 10^exponent. Units and counts are worked out on the digits,
/// so that a value is rounded once at most.
struct Decimal {
  bool negative = false;
  std::string digits;  ///< Without leading zeros, so empty for 0.
  std::int64_t exponent = 0;
  char mark = '\0';            ///< '.', ',' or none.
  bool maybe_grouped = false;  ///< Like 1,250 or 1.250, whose mark could separate thousands.

  /// Reads "-1.5e3" or "0,25". Nothing for other text, "nan" and "inf" included.
  static std::optional<Decimal> parse(std::string_view text);

  /// The double nearest to the number * 10^shift, never -0; nothing if that is out of range.
  [[nodiscard]] std::optional<double> value(int shift = 0) const;
  [[nodiscard]] bool is_whole() const;
  /// The magnitude of a whole number; nothing if it has more than 18 digits.
  [[nodiscard]] std::optional<std::uint64_t> whole() const;
};

}  // namespace qhl::data
