#include "io/data/pooling.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/decimal.hpp"

namespace qhl::data {
namespace {

// More would bury the other warnings.
constexpr std::size_t kMostPoolingWarnings = 8;
// Real shots draw the warning of a missing count at most this often.
constexpr double kFalseAlarms = 0.01;

bool same_value(std::string_view a, std::string_view b) {
  if (a == b) return true;
  const auto x = Decimal::parse(plain_text(a));
  const auto y = Decimal::parse(plain_text(b));
  return x && y ? x->value() == y->value() : plain_text(a) == plain_text(b);
}

std::string pooling_warning(const DataRow& row, const std::string& name, std::string_view here,
                            std::string_view there, const std::string& origin) {
  const std::string column =
      name.starts_with(kControlsPrefix) ? name.substr(kControlsPrefix.size()) : name;
  return fmt::format(
      "{0}: the column {1} is ignored, but differs among rows that are added up: it is {2} here "
      "and {3} at {4}. If it changes the experiment, list it in model.controls and use it in a "
      "formula, or choose rows with data.where = {{ {1} = {3} }}; if not, set data.ignore = [{1}]",
      row.place.text(), quote(column), quote(here), quote(there), origin);
}

}  // namespace

PoolingWatch::Watched& PoolingWatch::watched_at(std::size_t position, const Column& column) {
  if (position < recent_ids_.size() && watched_[recent_ids_[position]].name == column.name)
    return watched_[recent_ids_[position]];
  const auto [entry, is_new] = ids_.try_emplace(column.name, watched_.size());
  if (is_new) {
    Watched& watched = watched_.emplace_back();
    watched.name = column.name;
    watched.numbers_rows = may_number_rows(column.name);
  }
  recent_ids_.resize(std::max(recent_ids_.size(), position + 1));
  recent_ids_[position] = entry->second;
  return watched_[entry->second];
}

// Rows without shots, or that data.where leaves out, are not seen, so the numbers may skip. Those
// of single shots may start again with each setting, as where pandas has joined a table for each.
void PoolingWatch::follow_numbering(Watched& watched, const DataRow& row, bool begins_record) {
  std::uint64_t number = 0;
  const char* end = watched.cell.data() + watched.cell.size();
  const auto parsed = std::from_chars(watched.cell.data(), end, number);
  const bool new_file = std::exchange(watched.file, row.place.file.data()) != row.place.file.data();
  const bool restarts =
      begins_record && row.layout->single_shots() && number + 1 < watched.next_number;
  watched.numbers_rows = parsed.ec == std::errc() && parsed.ptr == end &&
                         (new_file || restarts || number >= watched.next_number);
  watched.next_number = number + 1;
}

void PoolingWatch::take_cells(const DataRow& row, bool begins_record) {
  ++rows_;
  for (std::size_t k = 0; k < row.layout->unread.size(); ++k) {
    const Column& column = row.layout->unread[k];
    Watched& watched = watched_at(k, column);
    watched.cell = column.index < row.cells.size() ? row.cells[column.index] : std::string_view();
    watched.row = rows_;
    if (watched.numbers_rows) follow_numbering(watched, row, begins_record);
  }
}

void PoolingWatch::begin_record(const DataRow& row) {
  starts_.push_back(kept_.size());
  take_cells(row, true);
  for (std::size_t k = 0; k < row.layout->unread.size(); ++k) {
    const Watched& watched = watched_[recent_ids_[k]];
    if (!watched.warning.empty()) continue;
    const Kept head{recent_ids_[k], static_cast<std::uint32_t>(watched.cell.size())};
    kept_.append(reinterpret_cast<const char*>(&head), sizeof head).append(watched.cell);
  }
}

void PoolingWatch::continue_record(const DataRow& row, std::size_t record,
                                   const std::string& origin, bool is_repeat) {
  if (row.layout->unread.empty()) return;
  take_cells(row, false);
  if (!is_repeat) return;
  const std::size_t end = record + 1 < starts_.size() ? starts_[record + 1] : kept_.size();
  for (std::size_t at = starts_[record]; at < end;) {
    Kept head{};
    std::memcpy(&head, &kept_[at], sizeof head);
    const std::string_view first(kept_.data() + at + sizeof head, head.size);
    at += sizeof head + head.size;
    Watched& watched = watched_[head.column];
    if (watched.row != rows_ || watched.numbers_rows || !watched.warning.empty()) continue;
    if (!same_value(watched.cell, first))
      watched.warning = pooling_warning(row, watched.name, watched.cell, first, origin);
  }
}

void PoolingWatch::report(std::vector<std::string>& columns,
                          std::vector<std::string>& warnings) const {
  std::vector<std::string> unshown;
  for (const Watched& watched : watched_) {
    if (watched.warning.empty()) continue;
    columns.push_back(watched.name);
    if (columns.size() <= kMostPoolingWarnings) {
      warnings.push_back(watched.warning);
    } else {
      unshown.push_back(quote(watched.name));
    }
  }
  if (!unshown.empty())
    warnings.push_back("these ignored columns differ among such rows too: " + listed(unshown));
}

// No distribution repeats an outcome less often than the uniform one.
void MissingCountWatch::add(std::size_t width, std::size_t earlier_outcomes, bool is_repeat) {
  has_repeat_ = has_repeat_ || is_repeat;
  if (has_repeat_) return;
  const double share = std::ldexp(1.0, -static_cast<int>(width));
  chance_ *= 1 - static_cast<double>(earlier_outcomes) * share;
  settings_ += earlier_outcomes == 0 ? 1 : 0;
  complete_settings_ += static_cast<double>(earlier_outcomes + 1) * share == 1 ? 1 : 0;
}

bool MissingCountWatch::suspicious() const {
  return !has_repeat_ &&
         (chance_ < kFalseAlarms || (settings_ > 1 && complete_settings_ == settings_));
}

}  // namespace qhl::data
