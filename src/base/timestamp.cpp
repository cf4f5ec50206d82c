#include "base/timestamp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>

namespace qhl {
namespace {

constexpr double kSecondsOfDay = 86'400;

// Takes the parts of a date from the front of a text.
class DateText {
 public:
  explicit DateText(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  // One of the characters, or 0.
  char take(std::string_view any) {
    if (done() || any.find(rest_[0]) == std::string_view::npos) return 0;
    const char taken = rest_[0];
    rest_.remove_prefix(1);
    return taken;
  }
  bool skip(std::string_view any) { return take(any) != 0; }
  bool skip_word(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  // -1 if there are too few digits.
  int number(int fewest, int most) {
    int value = 0;
    int digits = 0;
    for (char c = 0; digits < most && (c = take("0123456789")) != 0; ++digits)
      value = 10 * value + (c - '0');
    return digits < fewest ? -1 : value;
  }
  double fraction() {
    double value = 0;
    double unit = 1;
    for (char c = take("0123456789"); c != 0; c = take("0123456789"))
      value += (c - '0') * (unit /= 10);
    return value;
  }

 private:
  std::string_view rest_;
};

std::optional<double> take_day(DateText& text) {
  const int year = text.number(4, 4);
  const int fewest = text.skip("-/.") ? 1 : 2;
  const int month = text.number(fewest, 2);
  if (year < 0 || month < 0 || text.skip("-/.") != (fewest == 1)) return std::nullopt;
  const int day = text.number(fewest, 2);
  const auto date = std::chrono::year(year) / month / std::max(day, 0);
  if (!date.ok()) return std::nullopt;
  return kSecondsOfDay *
         static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<double> take_clock(DateText& text) {
  const int hour = text.number(1, 2);
  text.skip(":");
  const int minute = text.number(2, 2);
  const bool colon = text.skip(":");
  const int second = text.number(2, 2);
  if (hour < 0 || hour > 24 || minute < 0 || minute > 59 || second > 60 || (colon && second < 0))
    return std::nullopt;
  return 3600 * hour + 60 * minute +
         (second < 0 ? 0 : second + (text.skip(".,") ? text.fraction() : 0));
}

// In seconds ahead of UTC.
std::optional<double> take_zone(DateText& text) {
  text.skip(" ");
  const bool named = text.skip("Zz") || text.skip_word("UTC") || text.skip_word("GMT");
  const char sign = text.take("+-");
  if (sign == 0) return named ? std::optional(0.0) : std::nullopt;
  const int hours = text.number(1, 2);
  text.skip(":");
  const int minutes = text.done() ? 0 : text.number(2, 2);
  if (hours < 0 || hours > 14 || minutes < 0 || minutes > 59) return std::nullopt;
  return (sign == '-' ? -1 : 1) * (3600 * hours + 60 * minutes);
}

std::optional<double> plain_seconds(std::string_view text) {
  std::string digits(text.substr(text.starts_with('+') ? 1 : 0));
  std::ranges::replace(digits, ',', '.');
  double value = 0;
  const char* end = digits.data() + digits.size();
  const auto [stop, error] = std::from_chars(digits.data(), end, value);
  if (error != std::errc() || stop != end || !(std::abs(value) < 1e30)) return std::nullopt;
  return value;
}

}  // namespace

std::optional<Timestamp> read_timestamp(std::string_view text) {
  using Form = Timestamp::Form;
  if (const auto seconds = plain_seconds(text)) return Timestamp{*seconds, Form::number};
  DateText rest(text);
  const std::optional<double> day = take_day(rest);
  if (!day) return std::nullopt;
  if (rest.done()) return Timestamp{*day, Form::unzoned};
  const std::optional<double> clock = rest.skip("Tt _") ? take_clock(rest) : std::nullopt;
  if (!clock) return std::nullopt;
  if (rest.done()) return Timestamp{*day + *clock, Form::unzoned};
  const std::optional<double> zone = take_zone(rest);
  if (!zone || !rest.done()) return std::nullopt;
  return Timestamp{*day - *zone + *clock, Form::zoned};
}

bool is_ambiguous_date(std::string_view text) {
  DateText rest(text);
  const auto could_be_month = [&] {
    const int value = rest.number(1, 2);
    return value >= 1 && value <= 12 && rest.skip("-/.");
  };
  const bool first = could_be_month();
  return first && could_be_month() && rest.number(2, 4) >= 0;
}

std::string timestamp_text(double seconds) {
  constexpr double kEarliestDate = 6e8;  // 1989
  constexpr double kLatestDate = 1e10;   // 2286
  if (seconds < kEarliestDate || seconds > kLatestDate) return fmt::format("{:.15g} s", seconds);
  const auto whole = static_cast<std::int64_t>(seconds);
  const auto days = std::chrono::floor<std::chrono::days>(std::chrono::seconds(whole));
  const std::chrono::year_month_day date{std::chrono::sys_days(days)};
  return fmt::format("{}-{:02}-{:02} {:02}:{:02}:{:02} UTC", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     whole / 3600 % 24, whole / 60 % 60, whole % 60);
}

double timestamp_now() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace qhl
