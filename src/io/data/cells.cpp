#include "io/data/cells.hpp"

#include <algorithm>
#include <array>

namespace qhl::data {
namespace {

constexpr std::array<std::string_view, 8> kSpaces = {" ",      "\t",     "\n",     "\u00A0",
                                                     "\u200B", "\u202F", "\u3000", "\uFEFF"};

bool is_visible_ascii(char c) { return c > ' ' && c <= '~'; }

std::string with_case(std::string_view text, char from, char to) {
  std::string result(text);
  for (char& c : result) {
    if (c >= from && c < from + 26) c = static_cast<char>(c - from + to);
  }
  return result;
}

}  // namespace

std::string lower_case(std::string_view text) { return with_case(text, 'A', 'a'); }
std::string upper_case(std::string_view text) { return with_case(text, 'a', 'A'); }

std::string_view trim(std::string_view text) {
  while (!text.empty() && !(is_visible_ascii(text.front()) && is_visible_ascii(text.back()))) {
    const std::size_t size = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
    if (text.size() == size) break;
  }
  return text;
}

bool starts_with_space(std::string_view text) {
  return !text.empty() && !is_visible_ascii(text.front()) &&
         std::ranges::any_of(kSpaces, [&](auto space) { return text.starts_with(space); });
}

std::string_view plain_text(std::string_view cell) {
  cell = trim(cell);
  if (cell.empty() || (cell.front() != '=' && cell.front() != '\'')) return cell;
  if (cell.size() >= 3 && cell.starts_with("=\"") && cell.ends_with('"')) {
    return cell.substr(2, cell.size() - 3);
  }
  if (cell.starts_with('\'')) {
    cell.remove_prefix(1);
    if (cell.ends_with('\'')) cell.remove_suffix(1);
  }
  return cell;
}

bool is_spreadsheet_error(std::string_view cell) {
  if (cell.empty() || (cell.front() != 'E' && cell.front() != '#')) return false;
  if (cell.starts_with("Err:")) return true;
  if (cell.size() < 3 || cell.front() != '#') return false;
  // Excel translates error values, but keeps their shape: capitals, and mostly a final ! or ?.
  constexpr std::array<std::string_view, 6> kUnpunctuated = {"#N/A", "#NV", "#N/B",
                                                             "#N/D", "#NA", "#SAKNAS"};
  if (std::find(kUnpunctuated.begin(), kUnpunctuated.end(), cell) != kUnpunctuated.end()) {
    return true;
  }
  return made_of(cell, "#") ||
         ((cell.back() == '!' || cell.back() == '?') && cell.find(' ') == std::string_view::npos &&
          upper_case(cell) == cell);
}

bool is_comment(std::string_view text) {
  text = trim(text);
  if (text.empty() || is_digit(text.front())) return false;
  return text.starts_with('#') || text.starts_with('%') || text.starts_with("//") ||
         text.starts_with("```");
}

}  // namespace qhl::data
