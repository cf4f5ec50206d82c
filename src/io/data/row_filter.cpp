#include "io/data/row_filter.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/decimal.hpp"

namespace qhl::data {
namespace {

constexpr std::size_t kMostValuesShown = 8;

bool passes(const RowFilter& filter, std::string_view cell) {
  if (std::ranges::find(filter.texts, cell) != filter.texts.end()) return true;
  for (const bool truth : filter.truths) {
    if (lower_case(cell) == (truth ? "true" : "false")) return true;
  }
  if (filter.numbers.empty()) return false;
  const auto number = Decimal::parse(cell);
  const auto value = number ? number->value() : std::nullopt;
  return value && std::ranges::find(filter.numbers, *value) != filter.numbers.end();
}

}  // namespace

bool RowChooser::keeps(const Layout& layout, std::span<const std::string_view> cells) {
  bool kept = true;
  for (const auto& [column, filter] : layout.filters) {
    const std::string_view cell = plain_text(cells[column.index]);
    Tally& tally = tallies_[filter];
    if (passes(filters_[filter], cell)) {
      tally.matched = true;
      continue;
    }
    kept = false;
    if (tally.matched || tally.others.size() == kMostValuesShown) continue;
    if (std::ranges::find(tally.others, cell) == tally.others.end())
      tally.others.emplace_back(cell);
  }
  ++(kept ? kept_ : dropped_);
  return kept;
}

void RowChooser::check_any_kept(std::string_view files) const {
  if (kept_ > 0 || dropped_ == 0) return;
  for (std::size_t k = 0; k < filters_.size(); ++k) {
    if (tallies_[k].matched || tallies_[k].others.empty()) continue;
    std::vector<std::string> values;
    for (const std::string& value : tallies_[k].others) values.push_back(quote(value));
    refuse("{}: no row passes data.where; the column {} has values such as {}", files,
           quote(filters_[k].column), listed(values));
  }
  refuse("{}: no row passes all of data.where at once", files);
}

}  // namespace qhl::data
