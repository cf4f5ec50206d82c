#pragma once

#include "model/graph.hpp"
#include "model/pauli.hpp"

namespace qhl {

/// The parameters, each with its operator, of "ising" (J ZZ), "transverse-ising" (J ZZ and h X) or
/// "heisenberg" (J (XX + YY + ZZ)).
std::vector<std::pair<std::string, Operator>> preset_terms(const std::string& preset, int qubits,
                                                           const Edges& edges);

}  // namespace qhl
