#include "io/job/generator_tables.hpp"

#include <algorithm>
#include <numbers>

#include "model/generator_sum.hpp"
#include "model/preset.hpp"

namespace qhl {
namespace {

// Terms were never allowed these names; they may have those of newer noise terms, as a hopping t1.
const std::vector<std::string> kReservedForTerms = {"readout_0to1", "readout_1to0", "depolarizing",
                                                    "decay_rate",   "time_offset",  "default"};

void add_formulas(const Value& formulas, Scope::Use use, const std::string& unit, Scope& scope,
                  GeneratorSum& sum) {
  const auto role =
      use == Scope::Use::evolving ? Parameter::Role::hamiltonian : Parameter::Role::other;
  for (const Value& entry : one_or_more(formulas)) {
    const FormulaText text = formula_text(entry);
    for (const Instance instance : scope.instances(entry, text.text())) {
      const Formula formula(text, instance);
      scope.declare(formula, role);
      sum.add(scope.operators(formula, use), formula);
      scope.give_unit(formula, unit);
    }
  }
}

// Gives each parameter the operator that it multiplies, if that is all that it does.
void describe_operators(const Generator& hamiltonian, Parameters& parameters) {
  std::vector<bool> is_seen(parameters.size());
  for (const auto& [coefficient, op, origin] : hamiltonian) {
    for (const std::size_t p : coefficient.symbols(Expression::Op::parameter)) {
      const bool is_alone = !is_seen[p] && coefficient.operands() == 0;
      parameters.describe(p, parameters[p].unit, is_alone ? format_operator(op) : "");
      is_seen[p] = true;
    }
  }
}

Generator read_hamiltonian(const Value& table, const FrequencyUnit& unit, Scope& scope,
                           Model& model) {
  GeneratorSum sum;
  if (const auto fixed = table.find("fixed"))
    sum.add(1, read_operator(*fixed, scope), fixed->place());
  const auto add_term = [&](const Value& where, const std::string& name, const Operator& op) {
    const Parameter parameter = {name, unit.name, Parameter::Role::hamiltonian,
                                 format_operator(op)};
    sum.add(scope.add_parameter(where, parameter), op, where.place());
  };
  if (const auto preset = table.find("preset")) {
    static_cast<void>(preset->choice({"ising", "transverse-ising", "heisenberg"}));
    for (const auto& [name, op] : preset_terms(preset->text(), model.qubits(), model.graph))
      add_term(*preset, name, op);
  }
  if (const auto terms = table.find("terms")) {
    for (const NamedValue& term : named_values(*terms, model)) {
      check_name(term.value, term.name, kReservedForTerms);
      add_term(term.value, term.name, read_operator(term.value, scope, term.instance));
    }
  }
  const auto formulas = table.find("hamiltonian");
  if (formulas) add_formulas(*formulas, Scope::Use::evolving, unit.name, scope, sum);
  Generator hamiltonian = sum.finish();
  if (formulas) describe_operators(hamiltonian, model.parameters);
  for (Summand& summand : hamiltonian) {
    for (auto& term : summand.op) term.second *= unit.radians;
  }
  return hamiltonian;
}

Generator read_instant(const std::optional<Value>& formulas, Scope& scope) {
  GeneratorSum sum;
  if (formulas) add_formulas(*formulas, Scope::Use::instant, "", scope, sum);
  return sum.finish();
}

}  // namespace

FrequencyUnit read_frequency_unit(const Value& table, const std::string& time_unit) {
  const auto unit = table.find("frequency_unit");
  if (!unit) return {time_unit.empty() ? "" : "rad/" + time_unit};
  // Each unit is a thousand times the last, or a thousandth of it.
  const auto up = static_cast<double>(unit->choice({"Hz", "kHz", "MHz", "GHz"}));
  if (time_unit.empty()) unit->refuse("a unit of frequency needs model.time_unit");
  const auto down =
      static_cast<double>(std::ranges::find(kTimeUnits, time_unit) - kTimeUnits.begin());
  return {unit->text(), 2 * std::numbers::pi * std::pow(1000, up - down)};
}

void read_generators(const Value& table, const FrequencyUnit& unit, Scope& scope, Model& model) {
  model.physics.hamiltonian = read_hamiltonian(table, unit, scope, model);
  model.physics.before = read_instant(table.find("before"), scope);
  model.physics.after = read_instant(table.find("after"), scope);
}

Operator read_operator(const Value& value, Scope& scope, Instance instance) {
  const int qubits = scope.model().qubits();
  if (value.is_list()) {
    std::vector<std::pair<std::string, Complex>> terms;
    for (const Value& term : value.list())
      terms.emplace_back(term.pair()[0].text(), read_complex(term.pair()[1]));
    return located(value.place(), [&] { return operator_from_labels(terms, qubits); });
  }
  const std::string text = value.text();
  Operator sum;
  for (const Instance copy :
       instance.i < 0 ? scope.instances(value, text) : std::vector{instance}) {
    const Operator op =
        located(value.place(), [&] { return parse_operator(instantiate(text, copy), qubits); });
    for (const auto& [pauli, weight] : op) sum[pauli] += weight;
  }
  return sum;
}

Complex read_complex(const Value& value) {
  if (value.is_list()) return {value.pair()[0].number(), value.pair()[1].number()};
  if (value.is_text())
    return located(value.place(), [&] { return parse_coefficient(value.text()); });
  return value.number();
}

}  // namespace qhl
