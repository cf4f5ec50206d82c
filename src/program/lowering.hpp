#pragma once

#include <vector>

#include "model/model.hpp"
#include "program/program.hpp"

// From a model and a setting to the programs that kernels run.
namespace qhl {

/// The sets of qubits that no term, jump or instant unitary joins, each ascending.
std::vector<std::vector<int>> separate_systems(const Physics& physics);

/// `qubits` is one such set, or a union of them.
System lower(const Model& model, const std::vector<int>& qubits);

/// The experiment, on the qubits of the system. A state that is no product, or an echo, needs a
/// system of all qubits. The experiment must have passed check_ranges().
Program lower(const Model& model, const System& system, const Experiment& experiment);

}  // namespace qhl
