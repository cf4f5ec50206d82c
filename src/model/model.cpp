#include "model/model.hpp"

namespace qhl {

void derive_physics(Model& model) {
  const Hamiltonian& hamiltonian = model.hamiltonian;
  const std::string& time = model.time_unit;
  const auto symbol = [](std::size_t p) {
    return Expression::symbol(Expression::Op::parameter, p);
  };
  Parameters& parameters = model.parameters = {};
  Physics& physics = model.physics = {};
  physics.qubits = hamiltonian.qubits;
  if (!hamiltonian.fixed.empty())
    physics.hamiltonian.push_back({1, hamiltonian.fixed, "model.fixed"});
  for (std::size_t p = 0; p < hamiltonian.size(); ++p) {
    parameters.add({hamiltonian.names[p], time.empty() ? "" : "rad/" + time,
                    Parameter::Role::hamiltonian, format_operator(hamiltonian.operators[p])});
    physics.hamiltonian.push_back({symbol(p), hamiltonian.operators[p], "model.terms"});
  }
  const auto value = [&](const NoiseTerm& term, const std::string& name, const std::string& unit) {
    if (term.parameter)
      parameters.add({name, time.empty() ? "" : unit, Parameter::Role::other, ""});
    return NoiseValue{term.parameter ? symbol(*term.parameter) : term.value, "noise." + name};
  };
  const Noise& noise = model.noise;
  physics.preparation_error.resize(physics.qubits);
  physics.readout_0to1.assign(physics.qubits, value(noise.readout_0to1, "readout_0to1", ""));
  physics.readout_1to0.assign(physics.qubits, value(noise.readout_1to0, "readout_1to0", ""));
  physics.depolarizing = value(noise.depolarizing, "depolarizing", "");
  physics.decay_rate = value(noise.decay_rate, "decay_rate", "1/" + time);
  physics.time_offset = value(noise.time_offset, "time_offset", time);
}

void derive_terms(Model& model) {
  const Physics& physics = model.physics;
  Hamiltonian& hamiltonian =
      model.hamiltonian = {physics.qubits, model.parameters.hamiltonian_names(), {}, {}};
  hamiltonian.operators.resize(hamiltonian.size());
  for (const auto& [coefficient, op, origin] : physics.hamiltonian) {
    if (coefficient.is_number()) hamiltonian.fixed = op;
    if (coefficient.op() == Expression::Op::parameter)
      hamiltonian.operators[coefficient.index()] = op;
  }
  const auto term = [](const NoiseValue& noise) {
    if (noise.value.op() == Expression::Op::parameter) return NoiseTerm{0, noise.value.index()};
    return NoiseTerm{noise.value.value(), {}};
  };
  model.noise = {term(physics.readout_0to1[0]), term(physics.readout_1to0[0]),
                 term(physics.depolarizing), term(physics.decay_rate), term(physics.time_offset)};
}

double squared_distance(const std::vector<double>& a, const std::vector<double>& b,
                        std::size_t count) {
  double sum = 0;
  for (std::size_t p = 0; p < count; ++p) sum += (a[p] - b[p]) * (a[p] - b[p]);
  return sum;
}

}  // namespace qhl
