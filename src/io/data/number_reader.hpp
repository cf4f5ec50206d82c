#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "io/data/decimal.hpp"

namespace qhl::data {

/// A cell's place, for messages.
struct Place {
  std::string_view file;
  std::size_t line = 0;
  std::string_view column;

  /// "data.csv:14: count", or "data.csv:14" without a column.
  [[nodiscard]] std::string text() const;
};

/// From one unit to another: a power of ten, which is exact, and then any other factor.
struct UnitChange {
  int shift = 0;
  double factor = 1;

  bool operator==(const UnitChange&) const = default;
};

/// Reads the numbers of one file, which must agree on their decimal mark. What it throws for a cell
/// does not name the place.
class NumberReader {
 public:
  /// `separator` is that of the file's cells, which tells how its writer spells numbers.
  explicit NumberReader(char separator) : separator_(separator) {}

  /// The finite number in `text`, in the other unit.
  double real(std::string_view text, const Place& place, UnitChange change = {});
  [[nodiscard]] std::uint64_t count(std::string_view text) const;
  /// Refuses a number like 1,250 if nothing in the file has shown what its mark means.
  void finish() const;

 private:
  char separator_;
  char mark_ = '\0';
  std::size_t mark_line_ = 0;
  bool mark_is_decimal_ = false;
  std::string doubt_;
};

}  // namespace qhl::data
