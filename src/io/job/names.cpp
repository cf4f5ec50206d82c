#include "io/job/names.hpp"

#include <algorithm>
#include <cctype>
#include <map>

namespace qhl {
namespace {

// Twice the edges of a complete graph on 512 qubits, with a name of 60 characters each.
constexpr std::size_t kMostNames = 1 << 18;
constexpr std::size_t kMostExpandedBytes = 1 << 24;

std::vector<Value> naming_entries(const Value& table) {
  std::vector<Value> entries = table.entries();
  if (table.name() == "prior") std::erase_if(entries, is_joint_prior);
  return entries;
}

}  // namespace

bool is_joint_prior(const Value& entry) {
  if (entry.name() != "from" && entry.name() != "multivariate_normal") return false;
  return entry.is_text() ||
         (entry.is_table() &&
          std::ranges::any_of(std::array{"run", "widen", "parameters", "mean", "covariance"},
                              [&](const char* key) { return entry.find(key).has_value(); }));
}

Value NamedValue::item() const {
  if (!value.is_list() || instance.i < 0) return value;
  if (value.size() != copies) {
    value.refuse("the list has {} values, but the pattern stands for {} {}", value.size(), copies,
                 instance.j < 0 ? "qubits" : "edges");
  }
  return value.at(copy);
}

std::vector<NamedValue> named_values(const Value& table, const Model& model) {
  std::vector<NamedValue> values;
  std::map<std::string, std::size_t> places;
  for (const Value& entry : naming_entries(table)) {
    const std::vector<Instance> instances = instances_at(entry, entry.name(), model);
    if (values.size() + instances.size() > kMostNames)
      entry.refuse("a table is limited to {} names", kMostNames);
    for (std::size_t copy = 0; copy < instances.size(); ++copy) {
      NamedValue named = {instantiate(entry.name(), instances[copy]), entry, instances[copy], copy,
                          instances.size()};
      const auto [place, is_new] = places.emplace(named.name, values.size());
      if (is_new) {
        values.push_back(std::move(named));
      } else if (!is_pattern(entry.name())) {
        values[place->second] = std::move(named);
      } else if (!table.find(named.name)) {
        entry.refuse("this gives {}, and so does {}; give it an entry of its own", named.name,
                     quote(values[place->second].value.name()));
      }
    }
  }
  return values;
}

std::vector<std::optional<Value>> by_parameter(const Value& table, const Model& model,
                                               const std::vector<std::string>& names,
                                               std::size_t defaulted) {
  std::map<std::string, std::size_t> indices;
  for (const std::string& name : names) indices.emplace(name, indices.size());
  std::vector<std::optional<Value>> values(names.size());
  std::fill_n(values.begin(), defaulted, table.find("default"));
  const std::vector<NamedValue> entries = named_values(table, model);
  for (const NamedValue& entry : entries) {
    if (const auto index = indices.find(entry.name); index != indices.end())
      values[index->second] = entry.value;
  }
  for (const Value& key : naming_entries(table)) {
    const std::vector<Instance> instances = instances_at(key, key.name(), model);
    const auto is_known = [&](Instance k) { return indices.contains(instantiate(key.name(), k)); };
    if (key.name() == "default" || instances.empty() || std::ranges::any_of(instances, is_known))
      continue;
    std::vector<std::string> keys = names;
    keys.emplace_back("default");
    table.refuse_key(key, nearest(instantiate(key.name(), instances[0]), keys));
  }
  return values;
}

void check_name(const Value& where, const std::string& name,
                const std::vector<std::string>& reserved) {
  const auto word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; };
  if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0 ||
      !std::all_of(name.begin(), name.end(), word)) {
    where.refuse("a name is made of letters, digits and _, and does not start with a digit");
  }
  if (std::find(reserved.begin(), reserved.end(), name) != reserved.end())
    where.refuse("the name {} is reserved", name);
}

FormulaText formula_text(const Value& value) {
  if (!value.is_number())
    return {value.text(), [value](std::size_t offset) { return value.place(offset); }};
  return {fmt::format("{}", value.number()), [value](std::size_t) { return value.place(); }};
}

std::vector<Instance> instances_at(const Value& where, std::string_view text, const Model& model) {
  if (!is_pattern(text)) return {Instance()};
  const std::size_t mark = where.is_text() ? where.text().find("{j}") : std::string::npos;
  const std::string place = mark == std::string::npos ? where.place() : where.place(mark);
  std::vector<Instance> instances =
      located(place, [&] { return instances_of(text, model.qubits(), model.graph); });
  if (instances.size() * text.size() > kMostExpandedBytes) {
    refuse("{}: the {} copies of this pattern pass the limit of {}", place, instances.size(),
           readable_bytes(kMostExpandedBytes));
  }
  return instances;
}

std::vector<Value> one_or_more(const Value& value) {
  return value.is_list() ? value.list() : std::vector{value};
}

}  // namespace qhl
