#include "io/data/timed_list.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"

namespace qhl::data {
namespace {

class ListScanner {
 public:
  ListScanner(std::string_view cell, std::string_view example)
      : cell_(cell), rest_(cell), example_(example) {}

  // 0:0 0.05:12.5, perhaps with a comma or a semicolon after each item.
  std::vector<TimedItem> with_colons(std::size_t most) {
    std::vector<TimedItem> items;
    while (!rest_.empty() && items.size() <= most) {
      const std::string_view time = word(":;");
      expect(':');
      std::string_view value = word(":;");
      if (value.ends_with(',')) value.remove_suffix(1);
      if (!take(';')) take(',');
      items.push_back({time, value});
    }
    return items;
  }

  // [[0, 0], [0.05, 12.5]] or [(12.5, 'XIX')]
  std::vector<TimedItem> in_brackets(std::size_t most) {
    std::vector<TimedItem> items;
    expect('[');
    while (!take(']')) {
      if (items.size() > most) return items;
      if (!items.empty()) expect(',');
      const bool round = take('(');
      if (!round) expect('[');
      const std::string_view time = unquoted(word(",[]()"));
      expect(',');
      items.push_back({time, unquoted(word(",[]()"))});
      expect(round ? ')' : ']');
    }
    if (!rest_.empty()) refuse_rest();
    return items;
  }

 private:
  static std::string_view unquoted(std::string_view text) {
    const bool quoted = text.size() >= 2 && text.front() == text.back() &&
                        (text.front() == '"' || text.front() == '\'');
    return quoted ? text.substr(1, text.size() - 2) : text;
  }

  bool take(char mark) {
    if (!rest_.starts_with(mark)) return false;
    rest_ = trim(rest_.substr(1));
    return true;
  }

  void expect(char mark) {
    if (!take(mark)) refuse_rest();
  }

  // Up to one of `marks`, or to white space of any kind.
  std::string_view word(std::string_view marks) {
    std::size_t size = 0;
    while (size < rest_.size() && marks.find(rest_[size]) == std::string_view::npos &&
           !starts_with_space(rest_.substr(size))) {
      ++size;
    }
    if (size == 0) refuse_rest();
    const std::string_view found = rest_.substr(0, size);
    rest_ = trim(rest_.substr(size));
    return found;
  }

  [[noreturn]] void refuse_rest() const {
    refuse("{} is not a list like {}; it goes wrong at {}", quote(cell_), example_,
           rest_.empty() ? "its end" : quote(rest_));
  }

  std::string_view cell_;
  std::string_view rest_;
  std::string_view example_;
};

// 00:00:00, 12:00:00 AM or 00:12.5: what spreadsheets make of a single point.
bool is_time_of_day(std::string_view cell) {
  const std::string upper = upper_case(cell);
  if (upper.ends_with("AM") || upper.ends_with("PM")) return true;
  if (cell.size() < 2 || !made_of(cell, "0123456789:.,")) return false;
  const bool padded = cell[0] == '0' && is_digit(cell[1]);
  const std::size_t second_colon = cell.find(':', cell.find(':') + 1);
  return padded || (second_colon != std::string_view::npos &&
                    made_of(cell.substr(0, second_colon), "0123456789:"));
}

}  // namespace

bool is_timed_list(std::string_view cell) {
  return cell.starts_with('[') || cell.find(':') != std::string_view::npos;
}

std::vector<TimedItem> split_timed_list(std::string_view cell, std::size_t most,
                                        std::string_view example) {
  if (cell.starts_with('[')) return ListScanner(cell, example).in_brackets(most);
  if (is_timed_list(cell) && is_time_of_day(cell)) {
    refuse(
        "{} looks like a time of day, which is what a spreadsheet makes of a waveform with one "
        "point; write a constant as a plain number",
        quote(cell));
  }
  return ListScanner(cell, example).with_colons(most);
}

bool looks_like_clock(std::string_view cell) {
  const std::size_t colon = cell.find(':');
  if (colon == std::string_view::npos || !made_of(cell.substr(0, colon), "0123456789"))
    return false;
  const std::string_view after = cell.substr(colon + 1);
  return made_of(after, "0123456789.,") && std::min(after.size(), after.find_first_of(".,")) == 2;
}

}  // namespace qhl::data
