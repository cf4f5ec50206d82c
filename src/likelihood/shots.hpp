#pragma once

#include "likelihood/likelihood.hpp"

namespace qhl {

/// Two ways to draw an experiment's shots at the hypothesis `x`. The second splits them on one more
/// qubit at a time, by the marginal of the qubits so far, and so never lists all outcomes.
Counts draw_from_all_outcomes(const Likelihood& likelihood, const Experiment& experiment,
                              const std::vector<double>& x, RandomStream& random);
Counts draw_by_qubit(const Likelihood& likelihood, const Experiment& experiment,
                     const std::vector<double>& x, RandomStream& random);

/// A multinomial draw: how many of the shots fall on each of the probabilities.
std::vector<std::uint64_t> draw_multinomial(const std::vector<double>& probabilities,
                                            std::uint64_t shots, RandomStream& random);

}  // namespace qhl
