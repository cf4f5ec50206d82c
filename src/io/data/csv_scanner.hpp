#pragma once

#include <csv.h>

#include <string>
#include <string_view>
#include <vector>

namespace qhl::data {

/// Splits text into rows of trimmed cells. The separator ' ' stands for any run of spaces and tabs.
class CsvScanner {
 public:
  CsvScanner(std::string_view text, char separator);
  CsvScanner(const CsvScanner&) = delete;
  CsvScanner& operator=(const CsvScanner&) = delete;
  ~CsvScanner();

  [[nodiscard]] bool done() const { return rest_.empty(); }
  /// How many lines have been passed.
  [[nodiscard]] std::size_t lines() const { return lines_; }
  [[nodiscard]] std::string_view next_line() const { return rest_.substr(0, rest_.find('\n')); }
  void skip_line();

  /// The next row, which lasts until the next call; empty for a blank line. Refuses broken quotes
  /// and rows beyond the limits, without naming the place.
  const std::vector<std::string_view>& read_row();
  /// A cell of that row with the white space inside its quotes.
  [[nodiscard]] std::string_view untrimmed(std::size_t index) const;

 private:
  void parse(std::string_view text);
  [[nodiscard]] bool opens_quote(std::string_view line) const;

  std::string_view rest_;
  char separator_;
  std::size_t lines_ = 0;
  csv_parser parser_{};
  bool row_ended_ = false;
  std::string spaced_;
  std::string content_;            // the row's cells, end to end
  std::vector<std::size_t> ends_;  // of each cell in content_
  std::vector<std::string_view> cells_;
};

/// The first row of `text`; empty if it is malformed.
std::vector<std::string> first_row(std::string_view text, char separator);

}  // namespace qhl::data
