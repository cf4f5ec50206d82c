#pragma once

#include "likelihood/simulator.hpp"

namespace qhl {

/// Draws the experiment's shots from the model with parameters `x`. It reaches as far as the
/// kernels do: it lists all outcomes only where that is cheap.
Counts draw_shots(const Simulator& simulator, const Experiment& experiment,
                  const std::vector<double>& x, RandomStream& random);

/// A multinomial draw: how many of the shots fall on each of the probabilities.
std::vector<std::uint64_t> draw_multinomial(const std::vector<double>& probabilities,
                                            std::uint64_t shots, RandomStream& random);

}  // namespace qhl
