#include "io/job/inquiry_tables.hpp"

#include <algorithm>

namespace qhl {
namespace {

Term read_candidate(const Value& entry, Instance instance, const FrequencyUnit& unit,
                    Scope& scope) {
  const std::string text = instantiate(entry.text(), instance);
  if (const NoiseKey* key = noise_key_of(text)) {
    if (key->of_signals())
      entry.refuse("{} cannot be searched for; give it a prior in [noise]", text);
    const int qubit = text == key->name ? -1 : qubit_of('Z' + text.substr(key->name.size() + 1));
    if (text != key->name && (qubit < 0 || qubit >= scope.model().qubits()))
      entry.refuse("{} is on no qubit of the model, which has {}", text, scope.model().qubits());
    return {qubit < 0 ? text : fmt::format("{}_{}", key->name, qubit), {}, key, qubit};
  }
  Operator op = read_operator(entry, scope, instance);
  std::erase_if(op, [](const auto& term) { return term.first.empty() || term.second == 0; });
  if (op.empty()) entry.refuse("{} does nothing to any state", quote(text));
  Term term{format_operator(op), op};
  for (auto& each : term.op) each.second *= unit.radians;
  return term;
}

// It may be infinite.
double read_bound(const Value& value) {
  if (value.is_number() && value.toml().ends_with("inf"))
    return value.toml()[0] == '-' ? -HUGE_VAL : HUGE_VAL;
  return value.number();
}

}  // namespace

CandidateOptions read_candidates(const Value& root, const NoiseTerms& noise,
                                 const FrequencyUnit& unit, Scope& scope) {
  CandidateOptions options{{}, {}, unit.radians};
  for (const NoiseKey& key : kNoiseKeys) {
    for (int q = 0; q < std::ssize(noise.*key.values); ++q) {
      if ((noise.*key.values)[q] || key.of_signals()) continue;
      options.absent_noise.push_back(
          {key.per_qubit ? fmt::format("{}_{}", key.name, q) : std::string(key.name),
           {},
           &key,
           key.per_qubit ? q : -1});
    }
  }
  const auto table = root.find("discover");
  if (table) table->allow({"candidates"});
  const auto list = table ? table->find("candidates") : std::nullopt;
  if (!list) return options;
  std::vector<Term>& given = options.given.emplace();
  std::vector<std::pair<Value, std::vector<Instance>>> entries;
  std::size_t count = 0;
  for (const Value& entry : one_or_more(*list))
    count += entries.emplace_back(entry, scope.instances(entry, entry.text())).second.size();
  if (count == 0 || count > kMostCandidates)
    list->refuse("there are {} candidates, and there must be 1 to {}", count, kMostCandidates);
  for (const auto& [entry, instances] : entries) {
    for (const Instance instance : instances)
      given.push_back(read_candidate(entry, instance, unit, scope));
  }
  return options;
}

std::vector<Derived> read_derived(const Value& root, const Scope& scope) {
  const auto table = root.find("derived");
  std::vector<Derived> derived;
  for (const NamedValue& entry :
       table ? named_values(*table, scope.model()) : std::vector<NamedValue>()) {
    check_name(entry.value, entry.name, {});
    if (scope.model().parameters.find(entry.name))
      entry.value.refuse("{} is a parameter already", entry.name);
    const FormulaText text = formula_text(entry.value);
    const Expression formula = scope.scalar({text, entry.instance}, Scope::Use::steady);
    if (formula.depends_on(Expression::Op::control) || formula.depends_on(Expression::Op::duration))
      entry.value.refuse(
          "a derived value depends only on parameters and constants, and not on a record's "
          "setting");
    derived.push_back({entry.name, formula});
  }
  return derived;
}

std::vector<RequiredRange> read_required_ranges(const Value& table, const JobSpec& job) {
  std::vector<std::string> names = job.model.parameter_names();
  for (const Derived& derived : job.derived) names.push_back(derived.name);
  if (const auto all = table.find("default"))
    all->refuse("a range needs a name or a pattern, and takes no default");
  const std::vector<std::optional<Value>> values = by_parameter(table, job.model, names, 0);
  std::vector<RequiredRange> ranges;
  for (std::size_t k = 0; k < names.size(); ++k) {
    const std::optional<Value>& value = values[k];
    if (!value) continue;
    const Interval range{read_bound(value->pair()[0]), read_bound(value->pair()[1])};
    if (!(range.low < range.high))
      value->refuse("the lower bound {} is not below the upper bound {}", range.low, range.high);
    const std::size_t own = job.model.prior.size();
    if (k < own &&
        (range.high < job.model.prior[k].lowest || range.low > job.model.prior[k].highest))
      value->refuse("the range of {} is outside its prior, so no device could pass", names[k]);
    ranges.push_back({{names[k], k < own ? Expression::symbol(Expression::Op::parameter, k)
                                         : job.derived[k - own].formula},
                      range});
  }
  return ranges;
}

}  // namespace qhl
