#include "io/data/number_reader.hpp"

#include "base/error.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

Decimal parse_number(std::string_view text) {
  if (text.empty()) refuse("the value is empty, but a number is needed");
  auto number = Decimal::parse(text);
  if (!number) refuse("{} is not a finite number like 12, 0.25 or 1e-3", quote(text));
  return std::move(*number);
}

std::string grouping_doubt(std::string_view text, char mark) {
  return fmt::format(
      "{} is ambiguous: its '{}' could be a decimal mark or separate thousands; write numbers "
      "without thousands separators, and not all with three decimals",
      quote(text), mark);
}

}  // namespace

std::string Place::text() const {
  if (column.empty()) return fmt::format("{}:{}", file, line);
  const std::string name = quote(column);
  return fmt::format("{}:{}: {}", file, line, std::string_view(name).substr(1, name.size() - 2));
}

double NumberReader::real(std::string_view text, const Place& place, UnitChange change) {
  const Decimal number = parse_number(text);
  if (number.mark != '\0') {
    if (mark_ == '\0') {
      mark_ = number.mark;
      mark_line_ = place.line;
      doubt_ = fmt::format("{}: {}", place.text(), grouping_doubt(text, mark_));
    }
    if (number.mark != mark_) {
      refuse(
          "{} has the decimal mark '{}', but line {} has '{}'; use one, and no thousands "
          "separators",
          quote(text), number.mark, mark_line_, mark_);
    }
    // Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    const bool usual = (mark_ == ',') == (separator_ == ';');
    mark_is_decimal_ = mark_is_decimal_ || usual || !number.maybe_grouped;
  }
  const auto value = number.value(change.shift);
  if (!value) refuse("{} is outside the range of a double", quote(text));
  return *value * change.factor;
}

std::uint64_t NumberReader::count(std::string_view text) const {
  const Decimal number = parse_number(text);
  if (number.negative) refuse("{} is negative, but a count is 0 or more", quote(text));
  const bool surely_decimal = number.mark == '.' && (separator_ == ',' || separator_ == ' ');
  if (number.maybe_grouped && !surely_decimal) refuse("{}", grouping_doubt(text, number.mark));
  if (!number.is_whole()) {
    refuse(
        "{} is not a whole number; give shots, or name the column as a probability or a signal in "
        "data.columns",
        quote(text));
  }
  const auto value = number.whole();
  if (!value || *value > kMostShots) {
    refuse("{} is above the limit of {} shots", quote(text), kMostShots);
  }
  return *value;
}

void NumberReader::finish() const {
  if (mark_ != '\0' && !mark_is_decimal_) refuse("{}", doubt_);
}

}  // namespace qhl::data
