#include <algorithm>
#include <sstream>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
#include "io/data/csv_header.hpp"
#include "io/data/csv_scanner.hpp"
#include "io/data/formats.hpp"

namespace qhl::data {
namespace {

using Cells = std::vector<std::string_view>;

// In a row of units below the header.
constexpr std::string_view kNoUnit = "-";

// The words of a title that follow "in", "unit" or "time".
std::vector<std::string> possible_units(const std::string& title) {
  std::vector<std::string> units;
  std::istringstream words(normal_name(title));
  for (std::string before, word; std::getline(words, word, '_'); before = word) {
    if (before == "in" || before.starts_with("unit") || before.starts_with("time"))
      units.push_back(word);
  }
  return units;
}

class CsvTable {
 public:
  CsvTable(const TextFile& file, const Reading& reading)
      : file_(file),
        reading_(reading),
        header_(find_header(file, reading.vocabulary)),
        scanner_(file.text, header_.separator),
        rows_(file.name, reading, {header_.separator, true}),
        layout_(rows_.set_columns(header_.names, header_.line)) {}

  void read() {
    std::vector<std::string> titles;
    for (; scanner_.lines() + 1 < header_.line; scanner_.skip_line())
      titles.emplace_back(scanner_.next_line());
    bool has_unit = !layout_.time || !layout_.time_unit.empty() || layout_.unit ||
                    !reading_.options.table.time_unit.empty();
    if (header_.commented) {
      scanner_.skip_line();
    } else {
      scanner_.read_row();
    }
    while (!scanner_.done()) {
      line_ = scanner_.lines() + 1;
      const Cells* cells = nullptr;
      try {
        cells = next_cells();
      } catch (const Error& error) {
        refuse("{}:{}: {}", file_.name, line_, error.what());
      }
      if (cells == nullptr) continue;
      if (!gives_units(*cells)) {
        if (!has_data_ && !has_unit) has_unit = take_samples_from(titles);
        rows_.read(*cells, line_);
        has_data_ = true;
      } else if (const std::string_view unit = (*cells)[layout_.time.value().index];
                 unit != kNoUnit) {
        rows_.set_unit(unit, line_);
        has_unit = true;
      }
    }
    rows_.finish();
    for (std::size_t i = 0; i < titles.size() && !has_unit; ++i)
      warn_of_other_unit(titles[i], i + 1);
  }

 private:
  // Samples are no unit of the model's, so reading them as such would be wrong for certain.
  bool take_samples_from(const std::vector<std::string>& titles) {
    for (std::size_t i = 0; i < titles.size() && !reading_.model.time_unit.empty(); ++i) {
      if (std::ranges::count(possible_units(titles[i]), kSamples) == 0) continue;
      rows_.set_unit(kSamples, i + 1);
      return true;
    }
    return false;
  }

  // "# times in ns" is prose, too loose to convert by, but too plain to pass over.
  void warn_of_other_unit(const std::string& title, std::size_t line) const {
    const std::string& used = reading_.model.time_unit;
    for (const std::string& word : possible_units(title)) {
      if (used.empty() || !unit_exponent(word) || unit_exponent(word) == unit_exponent(used))
        continue;
      reading_.warnings.push_back(
          fmt::format("{}:{}: {} names a unit, but times are read in {}; to convert them, name the "
                      "column time_{}",
                      file_.name, line, quote(title), used, word));
      return;
    }
  }

  // Null for a row that holds no data.
  const Cells* next_cells() {
    // A comment is skipped as a line, because its quotes need not balance.
    if (const std::string_view line = scanner_.next_line(); is_comment(line)) {
      const auto cells = first_row(line, header_.separator);
      if (!is_data_with_comment_mark({cells.begin(), cells.end()})) {
        scanner_.skip_line();
        return nullptr;
      }
    }
    const Cells& cells = scanner_.read_row();
    if (std::all_of(cells.begin(), cells.end(), [](auto cell) { return cell.empty(); }) ||
        (is_comment(cells[0]) && !is_data_with_comment_mark(cells)) ||
        std::equal(cells.begin(), cells.end(), header_.names.begin(), header_.names.end())) {
      return nullptr;
    }
    if (scanner_.lines() > line_) check_no_row_is_swallowed(cells);
    if (!gives_units(cells)) check_width(cells);
    return &cells;
  }

  // "#NAME?" starts like a comment, and so does "#12" in a column of labels.
  [[nodiscard]] bool is_data_with_comment_mark(const Cells& cells) const {
    if (cells.size() < layout_.used.size()) return false;
    if (is_spreadsheet_error(cells[0])) {
      return std::any_of(cells.begin() + 1, cells.end(),
                         [](auto cell) { return !made_of(cell, "#"); }) ||
             (cells.size() == 1 && !made_of(cells[0], "#"));
    }
    if (layout_.time && !layout_.used[0] && cells[0].size() > 1 && cells[0][1] != ' ' &&
        Decimal::parse(cells[layout_.time->index])) {
      refuse(
          "{} could start a comment or label a row; write \"# \" before a comment, and labels "
          "without the mark",
          quote(cells[0]));
    }
    return false;
  }

  [[nodiscard]] bool gives_units(const Cells& cells) const {
    if (has_data_ || !layout_.time || layout_.time->index >= cells.size()) return false;
    const std::string_view unit = cells[layout_.time->index];
    return (unit == kNoUnit || unit == kSamples || unit_exponent(unit)) &&
           std::none_of(cells.begin(), cells.end(), [](auto cell) { return Decimal::parse(cell); });
  }

  // Two ditto marks in a column of notes are a valid quoted cell, with a row inside.
  void check_no_row_is_swallowed(const Cells& cells) const {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::string_view cell = scanner_.untrimmed(i);
      const std::string_view tail = cell.substr(std::min(cell.size(), cell.find('\n')));
      const auto separators = std::count(tail.begin(), tail.end(), header_.separator);
      if (separators + 1 >= std::ssize(header_.names) &&
          std::any_of(tail.begin(), tail.end(), is_digit)) {
        refuse("the quoted cell {} runs to line {} and seems to hold rows; check its quotes",
               quote(cell), scanner_.lines());
      }
    }
  }

  void check_width(const Cells& cells) const {
    const std::vector<std::string>& names = header_.names;
    // Between spaces an empty cell leaves no trace, and would shift the others.
    if (cells.size() < (header_.separator == ' ' ? names.size() : layout_.used.size())) {
      refuse("the row has {} cells, but the header on line {} has {}", cells.size(), header_.line,
             names.size());
    }
    // Past the last name there may be a remark, but a number means that cells have shifted.
    for (std::size_t i = cells.size(); i-- > 0 && (i >= names.size() || names[i].empty());) {
      if (cells[i].empty() || is_comment(cells[i])) continue;
      if (i >= names.size() || Decimal::parse(cells[i])) {
        refuse("{} stands past the last column of the header on line {}{}", quote(cells[i]),
               header_.line,
               header_.separator == ',' ? "; a decimal comma needs quotes or semicolons" : "");
      }
    }
  }

  const TextFile& file_;
  const Reading& reading_;
  CsvHeader header_;
  CsvScanner scanner_;
  RowReader rows_;
  const Layout& layout_;
  std::size_t line_ = 0;
  bool has_data_ = false;
};

}  // namespace

void read_csv(const TextFile& file, const Reading& reading) { CsvTable(file, reading).read(); }

}  // namespace qhl::data
