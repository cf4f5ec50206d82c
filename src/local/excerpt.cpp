// Cutting a patch out of a Chip.
#include <algorithm>
#include <set>

#include "local/chip.hpp"

namespace qhl {
namespace {

template <typename Item>
std::size_t rank_among(const std::vector<Item>& sorted, Item item) {
  return std::ranges::lower_bound(sorted, item) - sorted.begin();
}

PauliString within(const Qubits& patch, const PauliString& pauli) {
  PauliString result;
  for (const auto& [qubit, axis] : pauli) result[static_cast<int>(rank_among(patch, qubit))] = axis;
  return result;
}

Jump within(const Qubits& patch, Jump jump) {
  for (Jump::Part& part : jump.parts) {
    ComplexOperator op;
    for (const auto& [pauli, weight] : part.op) op[within(patch, pauli)] = weight;
    part.op = std::move(op);
  }
  return jump;
}

std::vector<Expression*> formulas_in(Physics& physics) {
  std::vector<Expression*> formulas = {&physics.depolarizing.value, &physics.decay_rate.value,
                                       &physics.time_offset.value};
  for (Generator* generator : {&physics.hamiltonian, &physics.before, &physics.after}) {
    for (Summand& summand : *generator) formulas.push_back(&summand.coefficient);
  }
  for (Jump& jump : physics.jumps) {
    formulas.push_back(&jump.rate);
    for (Jump::Part& part : jump.parts) formulas.push_back(&part.coefficient);
  }
  for (auto* values : {&physics.preparation_error, &physics.readout_0to1, &physics.readout_1to0}) {
    for (NoiseValue& value : *values) formulas.push_back(&value.value);
  }
  return formulas;
}

// Numbers the symbols of a kind from 0, and returns their former numbers. They include `kept`.
std::vector<std::size_t> renumber(Expression::Op kind, const std::vector<Expression*>& formulas,
                                  std::set<std::size_t> kept = {}) {
  for (const Expression* formula : formulas) {
    for (const std::size_t index : formula->symbols(kind)) kept.insert(index);
  }
  std::vector<std::size_t> former(kept.begin(), kept.end());
  const auto renumbered = [&](Expression::Op found,
                              std::size_t index) -> std::optional<Expression> {
    if (found != kind) return std::nullopt;
    return Expression::symbol(kind, rank_among(former, index));
  };
  for (Expression* formula : formulas) {
    if (formula->depends_on(kind)) *formula = formula->substituted(renumbered);
  }
  return former;
}

}  // namespace

Physics Chip::physics_on(const Qubits& patch, const Qubits& window, Keep keep) const {
  const Physics& whole = model_->physics;
  Physics physics;
  physics.qubits = static_cast<int>(patch.size());
  std::set<std::size_t> inside;
  for (const int qubit : patch) {
    const bool read = std::ranges::binary_search(window, qubit);
    physics.preparation_error.push_back(whole.preparation_error[qubit]);
    physics.readout_0to1.push_back(read ? whole.readout_0to1[qubit] : NoiseValue());
    physics.readout_1to0.push_back(read ? whole.readout_1to0[qubit] : NoiseValue());
    for (const std::size_t index : by_qubit_[qubit]) {
      const Piece& piece = pieces_[index];
      const bool felt = read || !commutes_ || piece.generator != &Physics::hamiltonian;
      if ((felt || keep == Keep::all) && std::ranges::includes(patch, piece.qubits))
        inside.insert(index);
    }
  }
  for (const std::size_t index : inside) {
    const Piece& piece = pieces_[index];
    if (piece.generator == nullptr) {
      physics.jumps.push_back(within(patch, whole.jumps[piece.index]));
      continue;
    }
    (physics.*piece.generator)
        .push_back({(whole.*piece.generator)[piece.index].coefficient,
                    {{within(patch, piece.term->first), piece.term->second}},
                    ""});
  }
  physics.depolarizing = whole.depolarizing;
  physics.decay_rate = whole.decay_rate;
  physics.time_offset = whole.time_offset;
  return physics;
}

Excerpt Chip::excerpt(const Qubits& patch, const Qubits& window, Keep keep) const {
  Excerpt result{{}, patch, window, {}};
  Model& model = result.model;
  model.physics = physics_on(patch, window, keep);
  const std::vector<Expression*> formulas = formulas_in(model.physics);
  // An inversion without any value would not undo the fixed terms.
  const bool only_fixed =
      model_->parameters.hamiltonian_size() > 0 &&
      std::ranges::none_of(model.physics.hamiltonian, [](const Summand& summand) {
        return summand.coefficient.depends_on(Expression::Op::parameter);
      });
  result.parameters = renumber(Expression::Op::parameter, formulas,
                               only_fixed ? std::set<std::size_t>{0} : std::set<std::size_t>());
  std::vector<Marginal> marginals;
  for (const std::size_t p : result.parameters) {
    model.parameters.add(model_->parameters[p]);
    marginals.push_back(model_->prior[p]);
  }
  model.prior = Prior(std::move(marginals));
  for (const std::size_t c : renumber(Expression::Op::control, formulas))
    model.controls.push_back(model_->controls[c]);
  for (const std::size_t l : renumber(Expression::Op::latent, formulas))
    model.physics.latents.push_back(model_->physics.latents[l]);
  return result;
}

std::vector<double> Excerpt::hypothesis(const std::vector<double>& whole) const {
  std::vector<double> x;
  x.reserve(parameters.size());
  for (const std::size_t p : parameters) {
    if (p < whole.size()) x.push_back(whole[p]);
  }
  return x;
}

Experiment Excerpt::setting(const Experiment& whole) const {
  Experiment part{whole.time, "", "", whole.shots, hypothesis(whole.inversion), {}};
  for (const int qubit : qubits) {
    part.prepare += whole.prepare[qubit];
    part.measure += std::ranges::binary_search(window, qubit) ? whole.measure[qubit] : 'I';
  }
  for (const std::string& name : model.controls) part.controls[name] = whole.controls.at(name);
  for (const PauliPulse& pulse : whole.pauli_pulses) {
    PauliPulse& own = part.pauli_pulses.emplace_back(PauliPulse{pulse.time, ""});
    for (const int qubit : qubits) own.paulis += pulse.paulis[qubit];
  }
  return part;
}

}  // namespace qhl
