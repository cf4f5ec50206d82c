#include "io/data/vocabulary.hpp"

#include <algorithm>
#include <array>

#include "io/data/cells.hpp"

namespace qhl::data {
namespace {

// Whether qhl itself writes a column or a key of this name.
bool is_own_column(std::string_view name, const Model& model) {
  constexpr std::array<std::string_view, 11> kOwn = {
      "time",   "time_unit", "prepare",     "measure",  "outcome",     "count",
      "counts", "shots",     "probability", "controls", "pauli_pulses"};
  return std::ranges::find(kOwn, name) != kOwn.end() || name == "time_" + model.time_unit;
}

ColumnName meaning_of_key(const std::string& key, const Model& model) {
  if (std::ranges::count(model.controls, key) > 0 && !is_own_column(key, model))
    return {Role::control, false, key};
  ColumnName meaning = classify(key);
  meaning.synonym = false;
  if (meaning.role == Role::other) meaning.role = meaning.fallback;
  return meaning;
}

// The last word of "wait (ns)" or "waitNs", if it is a unit of time. Those that qhl does not
// convert count too, so that they are refused.
std::string unit_in(const std::string& column) {
  constexpr std::array<std::string_view, 9> kUnconverted = {
      "fs", "min", "mins", "minutes", "h", "hr", "hours", "samples", "cycles"};
  constexpr std::array<std::string_view, 4> kJoined = {"Ms", "Us", "Ns", "Ps"};
  const std::string normal = normal_name(column);
  for (const std::string_view unit : kJoined) {
    if (column.ends_with(unit)) return lower_case(unit);
  }
  const std::size_t gap = normal.rfind('_');
  const std::string word = gap == std::string::npos ? "" : normal.substr(gap + 1);
  const bool is_unit =
      word == kSamples || unit_exponent(word) || std::ranges::count(kUnconverted, word) > 0;
  return is_unit ? word : "";
}

bool compete(const ColumnName& a, const ColumnName& b) {
  const bool several = a.role == Role::control || a.role == Role::tally || a.role == Role::invert ||
                       a.role == Role::bit;
  return a.role == b.role && (!several || a.detail == b.detail);
}

}  // namespace

bool can_be_mapped(const std::string& key, const Model& model) {
  const Role role = meaning_of_key(key, model).role;
  return role != Role::other && role != Role::odd_time;
}

Vocabulary::Vocabulary(const Model& model, const DataTable& table)
    : model_(model), controls_(model.controls.begin(), model.controls.end()) {
  for (const std::string& control : controls_) {
    const auto [entry, is_new] = by_normal_name_.emplace(normal_name(control), control);
    if (!is_new) entry->second.clear();
  }
  for (const std::string& column : table.ignore) ignored_.insert(normal_name(column));
  for (const auto& [key, column] : table.columns) {
    ColumnName& meaning = mapped_[normal_name(column)] = meaning_of_key(key, model);
    if (meaning.role == Role::time && meaning.detail.empty()) meaning.detail = unit_in(column);
  }
}

// A column that the job names takes the place of any that would have had its meaning.
void Vocabulary::apply_mapping(std::span<const std::string> names,
                               std::vector<ColumnName>& meanings) const {
  std::map<std::size_t, ColumnName> chosen;
  for (std::size_t i = 0; i < names.size() && !mapped_.empty(); ++i) {
    const auto entry = mapped_.find(normal_name(plain_text(names[i])));
    if (entry != mapped_.end()) chosen.emplace(i, entry->second);
  }
  for (const auto& [i, meaning] : chosen) {
    for (ColumnName& other : meanings) {
      if (compete(meaning, other)) other = {};
    }
  }
  for (const auto& [i, meaning] : chosen) meanings[i] = meaning;
}

std::vector<ColumnName> Vocabulary::classify_all(std::span<const std::string> names) const {
  std::vector<ColumnName> meanings;
  meanings.reserve(names.size());
  for (const std::string& name : names) meanings.push_back(classify(name));

  std::set<std::string> prefixed;
  for (const ColumnName& meaning : meanings) {
    if (meaning.role == Role::control) prefixed.insert(meaning.detail);
  }
  std::set<std::string> found = prefixed;
  std::map<Role, std::size_t> columns_of;
  for (std::size_t i = 0; i < names.size() && !(controls_.empty() && ignored_.empty()); ++i) {
    ColumnName& meaning = meanings[i];
    const std::string name(plain_text(names[i]));
    if (controls_.contains(name) && !prefixed.contains(name) && !is_own_column(name, model_)) {
      meaning = {Role::control, false, name};
      found.insert(name);
    } else if (ignored_.contains(normal_name(name)) ||
               (meaning.role == Role::control && !controls_.contains(meaning.detail) &&
                ignored_.contains(normal_name(meaning.detail)))) {
      meaning = {Role::ignored, false, {}};
    }
    ++columns_of[meaning.role];
  }
  for (std::size_t i = 0; i < names.size() && found.size() < controls_.size(); ++i) {
    ColumnName& meaning = meanings[i];
    const bool spare = meaning.role == Role::other || meaning.role == Role::odd_time ||
                       meaning.role == Role::timestamp ||
                       (meaning.synonym && columns_of[meaning.role] > 1);
    const auto alike = by_normal_name_.find(normal_name(plain_text(names[i])));
    if (!spare || alike == by_normal_name_.end()) continue;
    if (alike->second.empty() || found.contains(alike->second)) continue;
    --columns_of[meaning.role];
    meaning = {Role::control, true, alike->second};
  }
  apply_mapping(names, meanings);
  return meanings;
}

std::optional<std::size_t> find_column(std::span<const std::string> names,
                                       const std::string& wanted) {
  auto found = std::ranges::find(names, wanted);
  if (found == names.end()) found = std::ranges::find(names, std::string(kControlsPrefix) + wanted);
  if (found == names.end()) {
    found = std::ranges::find(names, normal_name(wanted), [](const std::string& name) {
      return normal_name(plain_text(name));
    });
  }
  if (found == names.end()) return std::nullopt;
  return found - names.begin();
}

std::string control_column(const std::string& control, const Model& model) {
  return is_own_column(control, model) ? std::string(kControlsPrefix) + control : control;
}

}  // namespace qhl::data
