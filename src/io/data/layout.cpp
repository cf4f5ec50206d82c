#include "io/data/layout.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
#include "model/experiment.hpp"

namespace qhl::data {
namespace {

// Parameters may differ by case alone, so another spelling counts only where it fits just one.
std::size_t find_parameter(const std::string& name, const std::vector<std::string>& parameters) {
  auto found = std::find(parameters.begin(), parameters.end(), name);
  if (found == parameters.end()) {
    const auto alike = [normal = normal_name(name)](const std::string& parameter) {
      return normal_name(parameter) == normal;
    };
    if (std::count_if(parameters.begin(), parameters.end(), alike) != 1) {
      refuse("{} is not a parameter of the Hamiltonian; the nearest is {}", quote(name),
             quote(nearest(name, parameters)));
    }
    found = std::find_if(parameters.begin(), parameters.end(), alike);
  }
  return static_cast<std::size_t>(found - parameters.begin());
}

class LayoutBuilder {
 public:
  LayoutBuilder(const std::vector<std::string>& names, const Vocabulary& vocabulary)
      : names_(names), meanings_(vocabulary.classify_all(names)) {
    for (std::size_t i = 0; i < names.size(); ++i) by_role_[meanings_[i].role].push_back(i);
  }

  Layout build(const LayoutRules& rules) {
    const Model& model = rules.model;
    const Content content = rules.content;
    const std::vector<std::size_t> unmatched = add_filters(rules.table.where);
    add_time();
    layout_.prepare = choose(Role::prepare);
    layout_.measure = choose(Role::measure);
    add_inversion(model.parameters.hamiltonian_names());
    add_controls(model);
    add_pulses();
    if (content == Content::plan) {
      layout_.outcome = choose(Role::outcome);
    } else if (is_wide()) {
      add_tallies();
    } else {
      add_outcome();
    }
    if (content == Content::counts) add_timestamp();
    add_unread();
    if (content == Content::counts) {
      for (const std::size_t k : unmatched) miss_filter(rules.table.where[k].column);
    }
    warn_of_unknown_columns(content, model);
    return std::move(layout_);
  }

 private:
  Column use(std::size_t index) {
    layout_.used.resize(std::max(layout_.used.size(), index + 1));
    layout_.used[index] = true;
    return {index, names_[index]};
  }

  [[noreturn]] void refuse_pair(std::size_t a, std::size_t b) const {
    refuse("the columns {} and {} mean the same; rename or remove one", quote(names_[a]),
           quote(names_[b]));
  }

  [[nodiscard]] std::string quoted(const std::vector<std::size_t>& indices) const {
    std::vector<std::string> items;
    items.reserve(indices.size());
    for (const std::size_t i : indices) items.push_back(quote(names_[i]));
    return listed(items);
  }

  [[noreturn]] void refuse_missing(std::string_view what) const {
    std::vector<std::size_t> all(names_.size());
    std::iota(all.begin(), all.end(), 0);
    refuse("there is no {}; found: {}", what, all.empty() ? "nothing" : quoted(all));
  }

  // A column's own name goes before its synonyms.
  std::optional<Column> choose(Role role) {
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

  void add_time() {
    const auto& odd = by_role_[Role::odd_time];
    const auto time = choose(Role::time);
    if (!time && odd.empty()) refuse_missing("\"time\" column");
    if (!time) {
      refuse("the column {} has the unknown unit {}; use s, ms, us, ns or ps",
             quote(names_[odd[0]]), quote(meanings_[odd[0]].detail));
    }
    if (meanings_[time->index].synonym && !odd.empty()) {
      layout_.warnings.push_back(
          fmt::format("{} is read as the time, and {} ignored", quote(time->name), quoted(odd)));
    }
    layout_.time = *time;
    layout_.time_unit = meanings_[time->index].detail;
    // Beside a time that names its unit, a bare "unit" belongs to some other column.
    const auto& units = by_role_[Role::unit];
    if (layout_.time_unit.empty() ||
        std::any_of(units.begin(), units.end(), [&](auto i) { return !meanings_[i].synonym; })) {
      layout_.unit = choose(Role::unit);
    }
  }

  void add_inversion(const std::vector<std::string>& parameters) {
    std::map<std::size_t, std::size_t> columns;
    for (const std::size_t i : by_role_[Role::invert]) {
      if (meanings_[i].detail.empty()) {
        refuse("{} names no parameter; write invert.NAME, or an object in JSON", quote(names_[i]));
      }
      const std::size_t parameter = located("the column " + quote(names_[i]), [&] {
        return find_parameter(meanings_[i].detail, parameters);
      });
      const auto [earlier, is_new] = columns.emplace(parameter, i);
      if (!is_new) refuse_pair(earlier->second, i);
      layout_.inversion.push_back({use(i), parameter});
    }
    if (!layout_.inversion.empty()) return;
    for (const std::size_t i : by_role_[Role::other]) {
      if (!normal_name(names_[i]).starts_with("inv")) continue;
      layout_.warnings.push_back(fmt::format(
          "{} is ignored, and no row has an inversion; its columns are named invert.NAME",
          quote(names_[i])));
      return;
    }
  }

  void add_controls(const Model& model) {
    layout_.controls.resize(model.controls.size());
    for (const std::size_t i : by_role_[Role::control]) {
      const std::string& name = meanings_[i].detail;
      // A model without controls may be fitted to any records, if only to be compared.
      if (model.controls.empty()) {
        layout_.warnings.push_back(
            fmt::format("{} is ignored, because the job has no model.controls", quote(names_[i])));
        continue;
      }
      check_control_name(model, name);
      const auto place = std::ranges::find(model.controls, name) - model.controls.begin();
      std::optional<Column>& column = layout_.controls[static_cast<std::size_t>(place)];
      if (column) refuse_pair(column->index, i);
      column = use(i);
    }
  }

  void add_pulses() {
    layout_.pulses = choose(Role::pulses);
    if (layout_.pulses) return;
    for (const std::size_t i : by_role_[Role::other]) {
      const std::string name = normal_name(names_[i]);
      if (name != "pulse" && name != "pulses" && !name.starts_with("pauli_p")) continue;
      layout_.warnings.push_back(fmt::format(
          "{} is ignored, and no row has pulses; their column is pauli_pulses", quote(names_[i])));
    }
  }

  // A second column of the kind is no fault, since no fit needs either.
  void add_timestamp() {
    const std::vector<std::size_t>& found = by_role_[Role::timestamp];
    if (found.empty()) return;
    const std::size_t i = std::ranges::min(found, {}, [&](auto k) { return meanings_[k].synonym; });
    layout_.timestamp = {i, names_[i]};
  }

  // Returns the places in `where` of those that have no column.
  std::vector<std::size_t> add_filters(const std::vector<RowFilter>& where) {
    std::vector<std::size_t> unmatched;
    for (std::size_t k = 0; k < where.size(); ++k) {
      if (const auto i = find_column(names_, where[k].column)) {
        layout_.filters.push_back({use(*i), k});
        std::erase(by_role_[Role::other], *i);
      } else {
        unmatched.push_back(k);
      }
    }
    return unmatched;
  }

  // What qhl has written from the chosen rows has no such column, and nothing that could be it.
  void miss_filter(const std::string& column) {
    const auto is_numbering = [](const Column& unread) { return may_number_rows(unread.name); };
    if (!std::ranges::all_of(layout_.unread, is_numbering)) {
      refuse("there is no column {} for data.where; the nearest is {}", quote(column),
             quote(nearest(column, names_)));
    }
    layout_.warnings.push_back(
        fmt::format("there is no column {} for data.where, so no row is left out", quote(column)));
  }

  void add_unread() {
    for (std::size_t i = 0; i < names_.size(); ++i) {
      const bool used = i < layout_.used.size() && layout_.used[i];
      const Role role = meanings_[i].role;
      if (used || role == Role::ignored || role == Role::timestamp || describes_shots(names_[i]))
        continue;
      layout_.unread.push_back({i, names_[i]});
    }
  }

  bool is_counts_object() { return names_[by_role_[Role::tally][0]].starts_with(kCountsPrefix); }

  bool is_wide() {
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

  void add_tallies() {
    for (const std::size_t i : by_role_[Role::tally]) {
      layout_.tallies.push_back({use(i), meanings_[i].detail});
    }
    layout_.total = choose(by_role_[Role::shots].empty() ? Role::count : Role::shots);
    if (!layout_.total && !is_counts_object()) check_no_outcome_is_passed_over();
  }

  // Without a total, nothing else would show that the name of an outcome's column is damaged.
  void check_no_outcome_is_passed_over() {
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

  void add_outcome() {
    layout_.outcome = choose(Role::outcome);
    if (!layout_.outcome) {
      refuse_missing(R"("outcome" column, column per outcome, or JSON object of "counts")");
    }
    layout_.count = choose(Role::count);
    if (layout_.count) return;
    if (const auto& shares = by_role_[Role::probability]; !shares.empty()) {
      refuse("{} holds probabilities, but shots are needed; add a \"count\" column",
             quote(names_[shares[0]]));
    }
    layout_.count = choose(Role::shots);
  }

  // A misspelt name would otherwise bring in a default unnoticed.
  void warn_of_unknown_columns(Content content, const Model& model) {
    std::vector<std::string> defaults;
    if (!layout_.prepare) defaults.emplace_back("the job's prepare");
    if (!layout_.measure) defaults.emplace_back("the job's measure");
    for (std::size_t c = 0; c < model.controls.size(); ++c) {
      if (!layout_.controls[c]) defaults.push_back("the job's " + model.controls[c]);
    }
    if (content == Content::counts && layout_.outcome && !layout_.count) {
      defaults.emplace_back("a count of 1");
    }
    std::vector<std::size_t>& unknown = by_role_[Role::other];
    std::erase_if(unknown, [&](std::size_t i) { return trim(names_[i]).empty(); });
    if (defaults.empty() || unknown.empty()) return;
    layout_.warnings.push_back(
        fmt::format("ignored {}; every row takes {}", quoted(unknown), listed(defaults)));
  }

  const std::vector<std::string>& names_;
  std::vector<ColumnName> meanings_;
  std::map<Role, std::vector<std::size_t>> by_role_;
  Layout layout_;
};

}  // namespace

Layout make_layout(const std::vector<std::string>& names, const LayoutRules& rules) {
  return LayoutBuilder(names, rules.vocabulary).build(rules);
}

}  // namespace qhl::data
