#include "io/data/layout.hpp"

#include <algorithm>
#include <map>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_chooser.hpp"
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

class LayoutBuilder : private ColumnChooser {
 public:
  LayoutBuilder(const std::vector<std::string>& names, const Vocabulary& vocabulary)
      : ColumnChooser(names, vocabulary) {}

  Layout build(const LayoutRules& rules) {
    const Model& model = rules.model;
    const Content content = rules.content;
    const std::vector<std::size_t> unmatched = add_filters(rules.table.where);
    add_time(rules.table);
    warn_of_absent_columns(rules);
    layout_.prepare = choose(Role::prepare);
    layout_.measure = choose(Role::measure);
    add_inversion(model.parameters.hamiltonian_names());
    add_controls(model);
    add_pulses();
    if (content == Content::plan) {
      layout_.outcome = choose(Role::outcome);
    } else {
      add_results(model);
      add_timestamp();
    }
    add_unread();
    if (content == Content::counts) {
      for (const std::size_t k : unmatched) miss_filter(rules.table.where[k].column);
    }
    warn_of_unknown_columns(content, model);
    return std::move(layout_);
  }

 private:
  Column choose_odd_time() {
    const auto& odd = by_role_[Role::odd_time];
    const auto readable = std::ranges::find_if(odd, [&](std::size_t i) {
      const std::string& unit = meanings_[i].detail;
      return unit.empty() || unit == kSamples || unit_exponent(unit);
    });
    if (readable == odd.end()) {
      refuse("the column {} has the unknown unit {}; use s, ms, us, ns, ps or dt",
             quote(names_[odd[0]]), quote(meanings_[odd[0]].detail));
    }
    if (odd.size() > 1) refuse_pair(odd[0], odd[1]);
    return use(*readable);
  }

  void add_time(const DataTable& table) {
    const auto& odd = by_role_[Role::odd_time];
    std::optional<Column> time = choose(Role::time);
    if (!time && odd.empty()) {
      if (table.time) return;
      refuse_missing("\"time\" column, and no data.time");
    }
    if (!time) {
      time = choose_odd_time();
    } else if (meanings_[time->index].synonym && !odd.empty()) {
      layout_.warnings.push_back(
          fmt::format("{} is read as the time, and {} ignored", quote(time->name), quoted(odd)));
    }
    layout_.time = time;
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

  // What qhl has written has its own names, and so lacks those of `data.columns` for a reason.
  void warn_of_absent_columns(const LayoutRules& rules) {
    for (const auto& [key, column] : rules.table.columns) {
      if (rules.content == Content::plan || by_role_[Role::other].empty() ||
          find_column(names_, column))
        continue;
      layout_.warnings.push_back(
          fmt::format("there is no column {} for data.columns.{}; the nearest is {}", quote(column),
                      key, quote(nearest(column, names_))));
    }
  }

  // A misspelt name would otherwise bring in a default unnoticed.
  void warn_of_unknown_columns(Content content, const Model& model) {
    std::vector<std::string> defaults;
    if (!layout_.prepare) defaults.emplace_back("the job's prepare");
    if (!layout_.measure) defaults.emplace_back("the job's measure");
    for (std::size_t c = 0; c < model.controls.size(); ++c) {
      if (!layout_.controls[c]) defaults.push_back("the job's " + model.controls[c]);
    }
    if (content == Content::counts && layout_.single_shots()) {
      defaults.emplace_back("a count of 1");
    }
    std::vector<std::size_t>& unknown = by_role_[Role::other];
    std::erase_if(unknown, [&](std::size_t i) { return trim(names_[i]).empty(); });
    if (defaults.empty() || unknown.empty()) return;
    layout_.warnings.push_back(
        fmt::format("ignored {}; every row takes {}", quoted(unknown), listed(defaults)));
  }
};

}  // namespace

Layout make_layout(const std::vector<std::string>& names, const LayoutRules& rules) {
  return LayoutBuilder(names, rules.vocabulary).build(rules);
}

}  // namespace qhl::data
