#include "io/data/csv_header.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <tuple>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
#include "io/data/csv_scanner.hpp"
#include "io/data/decimal.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

struct Candidate {
  CsvHeader header;
  std::size_t known = 0;  // kinds of column
  std::optional<std::size_t> time;

  // Titles and comments are prose, which may well mention a time and an outcome.
  [[nodiscard]] auto rank() const {
    return std::tuple(known, !header.commented, header.separator != ' ');
  }

  [[nodiscard]] bool fits(std::string_view line) const {
    if (!time || is_comment(line)) return false;
    const auto cells = first_row(line, header.separator);
    const auto filled = [](const std::vector<std::string>& row) {
      return std::count_if(row.begin(), row.end(), [](const auto& cell) { return !cell.empty(); });
    };
    // A spreadsheet pads "Shots,512" to the table's width, but leaves the cells empty.
    return *time < cells.size() && Decimal::parse(cells[*time]) &&
           filled(cells) >= static_cast<std::ptrdiff_t>(known);
  }
};

// "time (us) outcome" names two columns.
std::vector<std::string> join_units(const std::vector<std::string>& words) {
  std::vector<std::string> names;
  for (const std::string& word : words) {
    if (!names.empty() && (word.starts_with('(') || word.starts_with('['))) {
      names.back() += ' ' + word;
    } else {
      names.push_back(word);
    }
  }
  return names;
}

Candidate read_candidate(std::string_view text, CsvHeader header, const Vocabulary& vocabulary) {
  header.names = first_row(text, header.separator);
  if (header.separator == ' ') header.names = join_units(header.names);
  Candidate candidate{std::move(header), 0, {}};
  std::set<Role> roles;
  const std::vector<ColumnName> meanings = vocabulary.classify_all(candidate.header.names);
  for (std::size_t i = 0; i < meanings.size(); ++i) {
    const Role role = meanings[i].role == Role::other ? meanings[i].fallback : meanings[i].role;
    if (role == Role::time || (role == Role::odd_time && !candidate.time)) candidate.time = i;
    roles.insert(role == Role::odd_time ? Role::time : role);
  }
  // A row of data fills a cell of each known kind, but may well have no pulses.
  for (const Role role : {Role::other, Role::ignored, Role::pulses, Role::timestamp, Role::sigma})
    roles.erase(role);
  if (!candidate.time) roles.erase(Role::tally);  // a row of data is full of such names
  candidate.known = roles.size();
  return candidate;
}

// `text` runs from the line's start to the end of the file, since a quoted name may hold a break.
Candidate best_reading(std::string_view text, std::string_view line, std::size_t number,
                       const Vocabulary& vocabulary) {
  const bool commented = is_comment(line);
  if (commented) text = line.substr(std::min(line.size(), line.find_first_not_of("#%/ \t")));
  Candidate best;
  for (const char separator : {',', ';', '\t', ' '}) {
    if (separator != ',' && line.find(separator) == std::string_view::npos) continue;
    if (separator == ' ' && best.known >= 2) break;
    Candidate candidate = read_candidate(text, {number, separator, commented, {}}, vocabulary);
    if (candidate.known > best.known) best = std::move(candidate);
  }
  return best;
}

}  // namespace

CsvHeader find_header(const TextFile& file, const Vocabulary& vocabulary) {
  const std::string_view text = file.text;
  std::vector<std::string_view> lines;
  Candidate best;
  for (std::size_t start = 0;
       start < std::min(text.size(), kMostTitleBytes) && lines.size() <= kMostTitleLines;) {
    const std::string_view line = text.substr(start, text.find('\n', start) - start);
    lines.push_back(line);
    if (line.size() > kMostRowBytes) {
      refuse("{}:{}: the row is longer than the limit of {}", file.name, lines.size(),
             readable_bytes(kMostRowBytes));
    }
    if (best.fits(line)) break;
    Candidate candidate = best_reading(text.substr(start), line, lines.size(), vocabulary);
    if (candidate.known > 0 && candidate.rank() > best.rank()) best = std::move(candidate);
    start += line.size() + 1;
  }
  if (best.known == 0) {
    const auto first = std::find_if(lines.begin(), lines.end(), [](std::string_view line) {
      return !trim(line).empty() && !is_comment(line);
    });
    const auto shown = first == lines.end() ? lines.begin() : first;
    refuse(
        "{}:{}: {} is not a header like time,prepare,measure,outcome,count, and none follows "
        "within {} lines; a header has balanced quotes and at most {} columns",
        file.name, shown - lines.begin() + 1, quote(*shown), kMostTitleLines, kMostColumns);
  }
  for (std::size_t i = 0; i + 1 < best.header.line; ++i) {
    if (best.fits(lines[i])) {
      refuse(
          "{}:{}: {} looks like data, but is above the header on line {}; move it, or put # "
          "before it",
          file.name, i + 1, quote(lines[i]), best.header.line);
    }
  }
  return std::move(best.header);
}

}  // namespace qhl::data
