#include "io/job/source_text.hpp"

#include <algorithm>
#include <charconv>
#include <string_view>

namespace qhl {
namespace {

struct SourceCursor {
  std::string_view rest;
  SourceText::Position position;

  // Passes one character, and returns its bytes.
  std::size_t advance() {
    if (rest.empty()) return 1;
    position = rest[0] == '\n' ? SourceText::Position{position.line + 1, 1}
                               : SourceText::Position{position.line, position.column + 1};
    std::size_t bytes = 1;
    while (bytes < rest.size() && (rest[bytes] & 0xC0) == 0x80) ++bytes;
    rest.remove_prefix(bytes);
    return bytes;
  }

  void skip(std::size_t characters) {
    for (std::size_t k = 0; k < characters; ++k) advance();
  }

  [[nodiscard]] bool at_any(std::string_view set, std::size_t ahead = 0) const {
    return ahead < rest.size() && set.find(rest[ahead]) != set.npos;
  }

  // Passes one character of a string's value, and returns its bytes in the value.
  std::size_t advance_in_value(bool has_escapes) {
    if (rest.starts_with("\r\n")) advance();
    if (!has_escapes || !at_any("\\")) return advance();
    const std::size_t digits = at_any("u", 1) ? 4 : at_any("U", 1) ? 8 : 0;
    skip(2);
    unsigned code = 0;
    std::from_chars(rest.data(), rest.data() + std::min(digits, rest.size()), code, 16);
    skip(digits);
    return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  }

  // A backslash at the end of a line takes all blanks after it out of the value.
  void skip_joined_lines() {
    constexpr std::string_view kSpace = " \t\r\n";
    while (at_any("\\") && at_any(kSpace, 1)) {
      advance();
      while (at_any(kSpace)) advance();
    }
  }
};

}  // namespace

SourceText::SourceText(std::string name, std::string text)
    : name_(std::move(name)), text_(std::move(text)) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  line_starts_.push_back(text_.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
  for (std::size_t at = 0; at < text_.size(); ++at) {
    if (text_[at] == '\n') line_starts_.push_back(at + 1);
  }
}

SourceText::Position SourceText::in_string(Position opening, std::size_t offset) const {
  if (opening.line == 0 || opening.line > line_starts_.size()) return opening;
  const bool resumes = last_opening_.line == opening.line && last_opening_.column <= opening.column;
  SourceCursor cursor = {
      std::string_view(text_).substr(resumes ? last_byte_ : line_starts_[opening.line - 1]),
      resumes ? last_opening_ : Position{opening.line, 1}};
  cursor.skip(opening.column - cursor.position.column);
  last_opening_ = opening;
  last_byte_ = text_.size() - cursor.rest.size();

  const bool has_escapes = cursor.at_any("\"");
  const bool is_long = cursor.rest.starts_with(R"(""")") || cursor.rest.starts_with("'''");
  cursor.skip(is_long ? 3 : 1);
  if (is_long && cursor.at_any("\r\n")) cursor.advance_in_value(false);
  for (std::size_t passed = 0;; passed += cursor.advance_in_value(has_escapes)) {
    if (has_escapes) cursor.skip_joined_lines();
    if (passed >= offset) return cursor.position;
  }
}

}  // namespace qhl
