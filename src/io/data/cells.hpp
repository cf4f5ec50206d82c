#pragma once

#include <string>
#include <string_view>

namespace qhl::data {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline bool made_of(std::string_view text, std::string_view alphabet) {
  return text.find_first_not_of(alphabet) == std::string_view::npos;
}

/// Both change ASCII letters only.
std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);

/// Without the white space at its ends, no-break and zero-width spaces included.
std::string_view trim(std::string_view text);

/// Whether the text starts with any of those kinds of white space.
bool starts_with_space(std::string_view text);

/// Trimmed, and without what keeps a cell text in a spreadsheet: '011, '011' or ="011".
std::string_view plain_text(std::string_view cell);

/// Whether the cell is an error value, such as #NAME? or Err:510.
bool is_spreadsheet_error(std::string_view cell);

/// Whether a line, or the first cell of a row, starts with #, //, % or a Markdown code fence.
bool is_comment(std::string_view text);

}  // namespace qhl::data
