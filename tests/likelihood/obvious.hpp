#pragma once

#include <numeric>

#include "model/experiment.hpp"

// Outcome probabilities straight from their definition, with matrices and no shortcuts.
namespace qhl::test::obvious {

using Matrix = std::vector<Amplitudes>;

inline Matrix kronecker(const Matrix& a, const Matrix& b) {
  Matrix result(a.size() * b.size(), Amplitudes(a[0].size() * b[0].size()));
  for (std::size_t i = 0; i < result.size(); ++i) {
    for (std::size_t j = 0; j < result[0].size(); ++j) {
      result[i][j] = a[i / b.size()][j / b[0].size()] * b[i % b.size()][j % b[0].size()];
    }
  }
  return result;
}

inline Amplitudes apply(const Matrix& matrix, const Amplitudes& state) {
  Amplitudes result;
  for (const Amplitudes& row : matrix)
    result.push_back(std::inner_product(row.begin(), row.end(), state.begin(), Complex()));
  return result;
}

inline Matrix hamiltonian(const Hamiltonian& family, const std::vector<double>& x) {
  const Complex i(0, 1);
  const std::map<char, Matrix> paulis = {{'I', {{1, 0}, {0, 1}}},
                                         {'X', {{0, 1}, {1, 0}}},
                                         {'Y', {{0, -i}, {i, 0}}},
                                         {'Z', {{1, 0}, {0, -1}}}};
  const std::size_t size = std::size_t{1} << family.qubits;
  Matrix sum(size, Amplitudes(size));
  for (std::size_t p = 0; p <= family.size(); ++p) {
    for (const auto& [pauli, weight] : p < family.size() ? family.operators[p] : family.fixed) {
      Matrix term = {{weight * (p < family.size() ? x[p] : 1)}};
      for (int q = 0; q < family.qubits; ++q)
        term = kronecker(term, paulis.at(pauli.contains(q) ? pauli.at(q) : 'I'));
      for (std::size_t k = 0; k < size * size; ++k)
        sum[k / size][k % size] += term[k / size][k % size];
    }
  }
  return sum;
}

/// exp(-iHt) state, by the Taylor series of the matrix exponential over short steps.
inline Amplitudes evolve(const Matrix& h, double time, Amplitudes state) {
  const int steps = 1 + static_cast<int>(2 * std::abs(time));
  for (int step = 0; step < steps; ++step) {
    Amplitudes term = state;
    for (int order = 1; order < 32; ++order) {
      term = obvious::apply(h, term);
      for (std::size_t z = 0; z < state.size(); ++z)
        state[z] += term[z] *= Complex(0, -time / steps / order);
    }
  }
  return state;
}

/// Of all outcomes, in ascending order.
inline std::vector<double> probabilities(const Model& model, const Experiment& experiment,
                                         const std::vector<double>& x) {
  const Complex i(0, 1);
  const double r = std::sqrt(0.5);
  const std::map<char, Matrix> kets = {{'0', {{1}, {0}}},     {'1', {{0}, {1}}},
                                       {'+', {{r}, {r}}},     {'-', {{r}, {-r}}},
                                       {'r', {{r}, {i * r}}}, {'l', {{r}, {-i * r}}}};
  const std::map<char, Matrix> bases = {{'I', {{1, 0}, {0, 1}}},
                                        {'Z', {{1, 0}, {0, 1}}},
                                        {'X', {{r, r}, {r, -r}}},
                                        {'Y', {{r, -i * r}, {r, i * r}}}};
  Amplitudes initial = experiment.amplitudes;
  if (initial.empty()) {
    Matrix column = {{1}};
    for (const char label : experiment.prepare) column = kronecker(column, kets.at(label));
    initial = obvious::apply(column, {1});
  }
  const Noise& noise = model.noise;
  Amplitudes state =
      evolve(hamiltonian(model.hamiltonian, x), experiment.time + noise.time_offset.at(x), initial);
  if (!experiment.inversion.empty())
    state = evolve(hamiltonian(model.hamiltonian, experiment.inversion), -experiment.time, state);

  const double kept =
      (1 - noise.depolarizing.at(x)) * std::exp(-noise.decay_rate.at(x) * experiment.time);
  const double mixed = (1 - kept) / static_cast<double>(state.size());
  const Matrix misread = {{1 - noise.readout_0to1.at(x), noise.readout_1to0.at(x)},
                          {noise.readout_0to1.at(x), 1 - noise.readout_1to0.at(x)}};
  Amplitudes populations;
  Matrix reading = {{1}};
  if (experiment.measure == "echo") {
    Complex overlap = 0;
    for (std::size_t z = 0; z < state.size(); ++z) overlap += std::conj(initial[z]) * state[z];
    populations = {kept * std::norm(overlap) + mixed, 1 - kept * std::norm(overlap) - mixed};
    reading = misread;
  } else {
    Matrix rotation = {{1}};
    for (const char basis : experiment.measure) {
      rotation = kronecker(rotation, bases.at(basis));
      reading = kronecker(reading, basis == 'I' ? Matrix{{1, 1}} : misread);
    }
    for (const Complex amplitude : obvious::apply(rotation, state))
      populations.emplace_back(kept * std::norm(amplitude) + mixed);
  }
  std::vector<double> result;
  for (const Complex probability : obvious::apply(reading, populations))
    result.push_back(probability.real());
  return result;
}

}  // namespace qhl::test::obvious
