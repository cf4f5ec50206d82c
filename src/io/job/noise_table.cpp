#include "io/job/noise_table.hpp"

#include <algorithm>

#include "io/job/model_tables.hpp"

namespace qhl {
namespace {

using Use = Scope::Use;

// A normal prior of T1 or T2 is cut at this part of its mean, since the rate at 0 is infinite.
constexpr double kShortestLifetime = 1e-3;

// The entry of a table that gives a term its value on one qubit.
struct NoiseSlot {
  const NoiseKey* key;
  int qubit;  // 0 for a term that has one value in all
  std::string name;
  Value value;

  [[nodiscard]] Instance instance() const { return {key->per_qubit ? qubit : -1}; }
};

std::vector<NoiseSlot> slots_of(const Value& table, const Model& model) {
  std::vector<std::string> valid = {"jumps"};
  for (const NoiseKey& key : kNoiseKeys) {
    valid.emplace_back(key.name);
    for (int q = 0; key.per_qubit && q < model.qubits(); ++q)
      valid.push_back(fmt::format("{}_{}", key.name, q));
  }
  std::map<std::string, Value> given;
  for (const NamedValue& entry : named_values(table, model)) {
    if (std::find(valid.begin(), valid.end(), entry.name) == valid.end())
      table.refuse_key(entry.value, nearest(entry.name, valid));
    given.emplace(entry.name, entry.item());
  }
  std::vector<NoiseSlot> slots;
  for (const NoiseKey& key : kNoiseKeys) {
    for (int q = 0; q < (key.per_qubit ? model.qubits() : 1); ++q) {
      auto entry = given.find(fmt::format("{}_{}", key.name, q));
      if (entry == given.end()) entry = given.find(std::string(key.name));
      if (entry != given.end()) slots.push_back({&key, q, entry->first, entry->second});
    }
  }
  return slots;
}

std::string noise_unit(NoiseKey::Kind kind, const std::string& time_unit) {
  if (time_unit.empty()) return "";
  if (kind == NoiseKey::Kind::rate) return "1/" + time_unit;
  return kind == NoiseKey::Kind::offset || kind == NoiseKey::Kind::lifetime ? time_unit : "";
}

// Calls visit(rate, operator) for each copy of each jump.
template <typename Visit>
void for_jumps(const Value& list, Scope& scope, const Visit& visit) {
  for (const Value& jump : list.list()) {
    jump.allow({"rate", "operator"});
    const FormulaText rate = formula_text(jump.require("rate"));
    const FormulaText op = formula_text(jump.require("operator"));
    for (const Instance instance : scope.instances(jump, rate.text() + ' ' + op.text()))
      visit(Formula(rate, instance), Formula(op, instance));
  }
}

std::vector<Jump> read_jumps(const Value& list, Scope& scope) {
  std::vector<Jump> jumps;
  for_jumps(list, scope, [&](const Formula& rate, const Formula& op) {
    Jump jump = {scope.scalar(rate, Use::evolving), {}, rate.origin()};
    const OperatorSum sum = scope.operators(op, Use::evolving);
    std::ranges::copy_if(sum.parts(), std::back_inserter(jump.parts),
                         [](const Jump::Part& part) { return !part.op.empty(); });
    if (jump.rate.is_zero() || jump.parts.empty()) return;
    if (!op.tree().depends_on(Formula::kName))
      scope.give_unit(rate, noise_unit(NoiseKey::Kind::rate, scope.model().time_unit));
    jumps.push_back(std::move(jump));
  });
  return jumps;
}

NoiseValue value_of(const NoiseSlot& slot, Scope& scope) {
  if (slot.value.is_number()) return {read_noise_law(slot.value, *slot.key).a, slot.value.place()};
  if (slot.value.is_table()) {
    const std::size_t p = scope.model().parameters.find(slot.name).value_or(0);
    return {Expression::symbol(Expression::Op::parameter, p), slot.value.place()};
  }
  const FormulaText text = formula_text(slot.value);
  const Formula formula(text, slot.instance());
  const bool is_jump = slot.key->kind == NoiseKey::Kind::lifetime;
  NoiseValue value = {scope.scalar(formula, is_jump ? Use::evolving : Use::steady),
                      formula.origin()};
  scope.give_unit(formula, noise_unit(slot.key->kind, scope.model().time_unit));
  return value;
}

NoiseTerms terms_of(const Value& table, const std::vector<NoiseSlot>& slots, Scope& scope) {
  NoiseTerms terms;
  for (const NoiseKey& key : kNoiseKeys)
    (terms.*key.values).resize(key.per_qubit ? scope.model().qubits() : 1);
  for (const NoiseSlot& slot : slots) (terms.*slot.key->values)[slot.qubit] = value_of(slot, scope);
  if (const auto jumps = table.find("jumps")) terms.jumps = read_jumps(*jumps, scope);
  return terms;
}

// In the order of the file.
void declare_noise_parameters(const Value& table, const std::vector<NoiseSlot>& slots,
                              Scope& scope) {
  const auto declare = [&](const auto&... formulas) {
    (scope.declare(formulas, Parameter::Role::other), ...);
  };
  for (const Value& entry : table.entries()) {
    if (entry.name() == "jumps") for_jumps(entry, scope, declare);
    for (const NoiseSlot& slot : slots) {
      if (!slot.value.is_text() || slot.value.name() != entry.name()) continue;
      const FormulaText text = formula_text(slot.value);
      declare(Formula(text, slot.instance()));
    }
  }
}

}  // namespace

NoiseTable read_noise(const Value& table, Scope& scope) {
  const std::vector<NoiseSlot> slots = slots_of(table, scope.model());
  declare_noise_parameters(table, slots, scope);
  NoiseTable noise;
  std::set<std::string> named;
  for (const NoiseSlot& slot : slots) {
    if (slot.value.is_text() || !named.insert(slot.name).second) continue;
    const Marginal law = read_noise_law(slot.value, *slot.key);
    if (slot.value.is_number()) {
      scope.add_known_noise(slot.name, law.a);
      continue;
    }
    const std::string unit = noise_unit(slot.key->kind, scope.model().time_unit);
    const Expression symbol =
        scope.add_parameter(slot.value, {slot.name, unit, Parameter::Role::other, ""});
    noise.learned.push_back({symbol.index(), slot.key, law});
  }
  noise.terms = terms_of(table, slots, scope);
  return noise;
}

NoiseTerms read_device_noise(const Value& table, Scope& scope) {
  const std::vector<NoiseSlot> slots = slots_of(table, scope.model());
  for (const NoiseSlot& slot : slots) {
    if (!slot.value.is_text()) static_cast<void>(slot.value.number());
  }
  return terms_of(table, slots, scope);
}

Marginal read_noise_law(const Value& value, const NoiseKey& key) {
  const auto [lowest, highest] = key.allowed();
  const bool is_lifetime = key.kind == NoiseKey::Kind::lifetime;
  if (value.is_number())
    return Marginal::pinned(is_lifetime || key.kind == NoiseKey::Kind::width
                                ? value.positive()
                                : value.number(lowest, highest));
  Marginal prior = read_marginal(value);
  if (prior.kind == Marginal::Kind::common) value.refuse("a noise term cannot have a common prior");
  // The mean of a normal prior, or else both bounds.
  const bool is_normal = prior.kind == Marginal::Kind::normal;
  if (is_lifetime && prior.a <= 0)
    value.refuse("the prior {} must lie above 0, where the rate is infinite", value.toml());
  if (prior.a < lowest || (is_normal ? prior.a : prior.b) > highest)
    value.refuse("the prior {} must lie between {} and {}", value.toml(), lowest, highest);
  if (is_normal) {
    prior.lowest = is_lifetime ? kShortestLifetime * prior.a : lowest;
    prior.highest = highest;
  }
  return prior;
}

const NoiseKey* noise_key_of(const std::string& name) {
  const std::string stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
  for (const NoiseKey& key : kNoiseKeys) {
    if (name == key.name || (key.per_qubit && stem != name && stem == fmt::format("{}_", key.name)))
      return &key;
  }
  return nullptr;
}

}  // namespace qhl
