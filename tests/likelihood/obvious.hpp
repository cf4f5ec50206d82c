#pragma once

#include "model/experiment.hpp"

// Outcome probabilities straight from their definition, with dense matrices and no shortcuts. Both
// give all outcomes, in ascending order.
namespace qhl::test::obvious {

/// For a constant Hamiltonian on a pure state, to about 1e-13.
std::vector<double> probabilities(const Model& model, const Experiment& experiment,
                                  const std::vector<double>& x);

/// For any model, by small Runge-Kutta steps on the density matrix, to about 1e-8.
std::vector<double> open_probabilities(const Model& model, const Experiment& experiment,
                                       const std::vector<double>& x);

}  // namespace qhl::test::obvious
