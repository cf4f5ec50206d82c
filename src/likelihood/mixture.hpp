#pragma once

#include <vector>

#include "kernels/kernel.hpp"

namespace qhl {

/// Adds to a circuit the chance that the state was replaced by the fully mixed one. The tasks are
/// those of the circuit's rows, on a system of all qubits. `latents` is how many the model has.
Circuit with_mixed_state(Circuit coherent, const std::vector<Task>& tasks, std::size_t latents);

}  // namespace qhl
