#include "io/data/column_chooser.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/error.hpp"

namespace qhl::data {

ColumnChooser::ColumnChooser(const std::vector<std::string>& names, const Vocabulary& vocabulary)
    : names_(names), meanings_(vocabulary.classify_all(names)) {
  for (std::size_t i = 0; i < names.size(); ++i) by_role_[meanings_[i].role].push_back(i);
}

Column ColumnChooser::use(std::size_t index) {
  layout_.used.resize(std::max(layout_.used.size(), index + 1));
  layout_.used[index] = true;
  return {index, names_[index]};
}

void ColumnChooser::refuse_pair(std::size_t a, std::size_t b) const {
  refuse("the columns {} and {} mean the same; rename or remove one", quote(names_[a]),
         quote(names_[b]));
}

std::string ColumnChooser::quoted(const std::vector<std::size_t>& indices) const {
  std::vector<std::string> items;
  items.reserve(indices.size());
  for (const std::size_t i : indices) items.push_back(quote(names_[i]));
  return listed(items);
}

void ColumnChooser::refuse_missing(std::string_view what) const {
  std::vector<std::size_t> all(names_.size());
  std::iota(all.begin(), all.end(), 0);
  refuse("there is no {}; found: {}. data.columns can give a column another meaning", what,
         all.empty() ? "nothing" : quoted(all));
}

std::optional<Column> ColumnChooser::choose(Role role) {
  std::vector<std::size_t>& found = by_role_[role];
  if (found.empty()) return std::nullopt;
  std::stable_partition(found.begin(), found.end(),
                        [&](std::size_t i) { return !meanings_[i].synonym; });
  if (found.size() > 1) {
    if (meanings_[found[0]].synonym == meanings_[found[1]].synonym) {
      refuse_pair(found[0], found[1]);
    }
    layout_.warnings.push_back(fmt::format("{} is read, and {} ignored", quote(names_[found[0]]),
                                           quoted({found.begin() + 1, found.end()})));
  }
  return use(found[0]);
}

void ColumnChooser::take_fallbacks(Role role) {
  if (!by_role_[role].empty()) return;
  const auto fits = [&](std::size_t i) { return meanings_[i].fallback == role; };
  std::ranges::copy_if(by_role_[Role::other], std::back_inserter(by_role_[role]), fits);
  std::erase_if(by_role_[Role::other], fits);
}

void ColumnChooser::add_results(const Model& model) {
  layout_.repeats = choose(Role::repeats);
  const auto lacks = [&](Role role) { return by_role_[role].empty(); };
  if (lacks(Role::outcome) && lacks(Role::tally)) take_fallbacks(Role::bit);
  if (lacks(Role::outcome) && lacks(Role::tally) && lacks(Role::bit) && lacks(Role::probability))
    take_fallbacks(Role::signal);
  if (!lacks(Role::signal)) {
    take_fallbacks(Role::sigma);
    layout_.signal = choose(Role::signal);
    layout_.sigma = choose(Role::sigma);
  } else if (is_wide()) {
    add_tallies();
  } else {
    add_outcome(model);
  }
}

bool ColumnChooser::is_counts_object() {
  return names_[by_role_[Role::tally][0]].starts_with(kCountsPrefix);
}

bool ColumnChooser::is_wide() {
  const auto& tallies = by_role_[Role::tally];
  const auto& outcomes = by_role_[Role::outcome];
  if (tallies.empty()) return false;
  if (is_counts_object()) {
    if (outcomes.empty()) return true;
    refuse("both {} and \"counts\" give outcomes; keep one", quote(names_[outcomes[0]]));
  }
  if (!outcomes.empty()) {
    layout_.warnings.push_back(
        fmt::format("{} is read, and {} ignored", quote(names_[outcomes[0]]), quoted(tallies)));
    return false;
  }
  if (tallies.size() == 1) {
    refuse("{} is the only column of counts; give one for every outcome",
           quote(names_[tallies[0]]));
  }
  return true;
}

void ColumnChooser::add_tallies() {
  for (const std::size_t i : by_role_[Role::tally]) {
    layout_.tallies.push_back({use(i), meanings_[i].detail});
  }
  layout_.total = choose(by_role_[Role::shots].empty() ? Role::count : Role::shots);
  if (!layout_.total && !is_counts_object()) check_no_outcome_is_passed_over();
}

// Without a total, nothing else would show that the name of an outcome's column is damaged.
void ColumnChooser::check_no_outcome_is_passed_over() {
  const auto& tallies = layout_.tallies;
  std::size_t width = 0;
  for (const auto& tally : tallies) width = std::max(width, tally.outcome.size());
  if (std::bit_width(tallies.size()) > width) return;  // every outcome has a column
  std::vector<std::size_t> suspects;
  for (const std::size_t i : by_role_[Role::other]) {
    if (i > tallies.front().column.index && i < tallies.back().column.index) {
      refuse("column {}, {}, stands among the outcomes but names none; rename or move it", i + 1,
             quote(names_[i]));
    }
    if (!names_[i].empty()) suspects.push_back(i);
  }
  if (suspects.empty()) return;
  layout_.warnings.push_back("ignored, and not counted as outcomes: " + quoted(suspects));
}

void ColumnChooser::add_bits(const Model& model) {
  std::map<std::size_t, std::size_t> columns;
  for (const std::size_t i : by_role_[Role::bit]) {
    const std::size_t qubit = std::stoul(meanings_[i].detail);
    if (qubit >= static_cast<std::size_t>(model.qubits())) {
      refuse(
          "the column {} names no qubit of the model, which has 0 to {}; data.columns = {{ q0 = {} "
          "}} renames one",
          quote(names_[i]), model.qubits() - 1, quote(names_[i]));
    }
    if (const auto [earlier, is_new] = columns.emplace(qubit, i); !is_new)
      refuse_pair(earlier->second, i);
  }
  for (const auto& [qubit, i] : columns) layout_.bits.push_back({use(i), qubit});
}

void ColumnChooser::add_outcome(const Model& model) {
  add_bits(model);
  if (layout_.bits.empty()) layout_.outcome = choose(Role::outcome);
  if (layout_.names_outcome()) layout_.count = choose(Role::count);
  if (layout_.count) return;
  layout_.probability = choose(Role::probability);
  if (layout_.probability) {
    layout_.total = choose(Role::shots);
    if (layout_.total) return;
    refuse(R"({} holds probabilities, but shots are needed; add a "shots" or a "count" column)",
           quote(layout_.probability->name));
  }
  if (!layout_.names_outcome()) {
    refuse_missing(
        R"("outcome" column, column per outcome, "probability", "signal" or JSON object of "counts")");
  }
  layout_.count = choose(Role::shots);
}

}  // namespace qhl::data
