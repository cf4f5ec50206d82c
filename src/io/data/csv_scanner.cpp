#include "io/data/csv_scanner.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {

CsvScanner::CsvScanner(std::string_view text, char separator) : rest_(text), separator_(separator) {
  csv_init(&parser_, 0);
  csv_set_delim(&parser_, static_cast<unsigned char>(separator));
}

CsvScanner::~CsvScanner() { csv_free(&parser_); }

void CsvScanner::skip_line() {
  rest_.remove_prefix(std::min(rest_.size(), next_line().size() + 1));
  ++lines_;
}

bool CsvScanner::opens_quote(std::string_view line) const {
  if (line.find('"') == std::string_view::npos) return false;
  char previous = separator_;
  for (const char c : line) {
    if (c == '"' && previous == separator_) return true;
    if (c != ' ' && c != '\t') previous = c;
    if (c == separator_ || (c == '\t' && separator_ == ' ')) previous = separator_;
  }
  return false;
}

void CsvScanner::parse(std::string_view text) {
  // libcsv grows its buffer by one block at a time, which small blocks would make quadratic.
  csv_set_blk_size(&parser_,
                   std::max({text.size(), csv_get_buffer_size(&parser_), std::size_t{64}}));
  // The callbacks must not throw through C, so what they fill is reserved here.
  const std::size_t most_content = content_.size() + csv_get_buffer_size(&parser_) + text.size();
  if (content_.capacity() < most_content) content_.reserve(2 * most_content);
  const std::size_t most_cells = std::min(ends_.size() + text.size(), kMostColumns + 1);
  if (ends_.capacity() < most_cells) ends_.reserve(2 * most_cells);

  const auto on_cell = [](void* cell, std::size_t size, void* scanner) {
    auto& self = *static_cast<CsvScanner*>(scanner);
    if ((size == 0 && self.separator_ == ' ') || self.ends_.size() > kMostColumns) return;
    if (size > 0) self.content_.append(static_cast<const char*>(cell), size);
    self.ends_.push_back(self.content_.size());
  };
  const auto on_row = [](int /*terminator*/, void* scanner) {
    static_cast<CsvScanner*>(scanner)->row_ended_ = true;
  };
  if (csv_parse(&parser_, text.data(), text.size(), on_cell, on_row, this) != text.size()) {
    if (csv_error(&parser_) != CSV_EPARSE) throw std::bad_alloc();
    refuse("the quotes are unbalanced; a quote inside a quoted cell must be doubled");
  }
  if (ends_.size() > kMostColumns) {
    refuse("the row has more than the limit of {} columns", kMostColumns);
  }
}

const std::vector<std::string_view>& CsvScanner::read_row() {
  content_.clear();
  ends_.clear();
  row_ended_ = false;
  const char* start = rest_.data();
  // A stray quote, as in 5" or ="011", can swallow nothing where no cell starts with one.
  csv_set_opts(&parser_, CSV_REPALL_NL | (opens_quote(next_line()) ? CSV_STRICT : 0));
  while (!row_ended_) {
    if (done()) refuse("a quote is opened and never closed");
    std::string_view line = next_line();
    skip_line();
    if (static_cast<std::size_t>(rest_.data() - start) > kMostRowBytes) {
      refuse("the row is longer than the limit of {}", readable_bytes(kMostRowBytes));
    }
    if (separator_ == ' ') {
      spaced_ = line;
      std::replace(spaced_.begin(), spaced_.end(), '\t', ' ');
      line = spaced_;
    }
    parse(line);
    parse("\n");
  }
  cells_.clear();
  for (std::size_t i = 0; i < ends_.size(); ++i) cells_.push_back(trim(untrimmed(i)));
  return cells_;
}

std::string_view CsvScanner::untrimmed(std::size_t index) const {
  const std::size_t begin = index == 0 ? 0 : ends_[index - 1];
  return std::string_view(content_).substr(begin, ends_[index] - begin);
}

std::vector<std::string> first_row(std::string_view text, char separator) {
  try {
    CsvScanner scanner(text, separator);
    const auto& cells = scanner.read_row();
    return {cells.begin(), cells.end()};
  } catch (const Error&) {
    return {};
  }
}

}  // namespace qhl::data
