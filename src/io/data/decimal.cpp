#include "io/data/decimal.hpp"

#include <algorithm>
#include <charconv>

#include "io/data/cells.hpp"

namespace qhl::data {
namespace {

// Larger than any number of digits that a file can hold, so clamping to it changes no result.
constexpr std::int64_t kMostExponent = 1'000'000'000'000;

bool take(std::string_view& text, std::string_view start) {
  // Most calls fail, and the first character tells so without a call to memcmp.
  if (text.empty() || text.front() != start.front() || !text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

bool take_minus(std::string_view& text) {
  return !take(text, "+") && (take(text, "-") || take(text, "\u2212"));
}

std::string_view take_digits(std::string_view& text) {
  std::size_t size = 0;
  while (size < text.size() && is_digit(text[size])) ++size;
  const std::string_view digits = text.substr(0, size);
  text.remove_prefix(size);
  return digits;
}

}  // namespace

std::optional<Decimal> Decimal::parse(std::string_view text) {
  Decimal number;
  number.negative = take_minus(text);
  const std::string_view before = take_digits(text);
  if (take(text, ".")) {
    number.mark = '.';
  } else if (take(text, ",")) {
    number.mark = ',';
  }
  const std::string_view after = take_digits(text);
  if (before.empty() && after.empty()) return std::nullopt;
  number.maybe_grouped = text.empty() && after.size() == 3 && !before.empty() &&
                         before.size() <= 3 && before.front() != '0';

  if (take(text, "e") || take(text, "E")) {
    const bool minus = take_minus(text);
    const std::string_view power = take_digits(text);
    if (power.empty()) return std::nullopt;
    for (const char digit : power) {
      number.exponent = std::min(kMostExponent, 10 * number.exponent + (digit - '0'));
    }
    if (minus) number.exponent = -number.exponent;
  }
  if (!text.empty()) return std::nullopt;

  number.exponent -= std::ssize(after);
  number.digits.append(before).append(after);
  number.digits.erase(0, number.digits.find_first_not_of('0'));
  if (number.digits.empty()) number.negative = false;
  return number;
}

std::optional<double> Decimal::value(int shift) const {
  if (digits.empty()) return 0.0;
  const std::string text = digits + 'e' + std::to_string(exponent + shift);
  double result = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), result).ec != std::errc()) {
    return std::nullopt;
  }
  return negative ? -result : result;
}

bool Decimal::is_whole() const {
  if (digits.empty()) return true;
  const auto zeros = static_cast<std::int64_t>(digits.size() - 1 - digits.find_last_not_of('0'));
  return exponent + zeros >= 0;
}

std::optional<std::uint64_t> Decimal::whole() const {
  if (digits.empty()) return 0;
  const std::int64_t places = std::ssize(digits) + exponent;
  if (places > 18) return std::nullopt;
  std::uint64_t result = 0;
  for (std::int64_t i = 0; i < places; ++i) {
    result = 10 * result + (i < std::ssize(digits) ? digits[i] - '0' : 0);
  }
  return result;
}

}  // namespace qhl::data
