#pragma once

#include <complex>
#include <map>
#include <string>
#include <vector>

#include "model/graph.hpp"
#include "model/parameters.hpp"
#include "model/physics.hpp"
#include "model/prior.hpp"
#include "model/requirement.hpp"

namespace qhl {

using Complex = std::complex<double>;
using Amplitudes = std::vector<Complex>;

/// Everything that is assumed about a device.
struct Model {
  Parameters parameters;
  Physics physics;
  Prior prior;
  Hazards hazards;                    ///< What check_ranges() must look at in each experiment.
  Edges graph;                        ///< The pairs that a pattern with {i} and {j} stands for.
  std::vector<std::string> controls;  ///< What each experiment sets, in the job's order.
  std::map<std::string, Amplitudes> states;  ///< Normalised.
  std::string time_unit;                     ///< s, ms, us or ns; empty where times have no unit.

  [[nodiscard]] int qubits() const { return physics.qubits; }
  /// False if only noise terms are free.
  [[nodiscard]] bool learns_hamiltonian() const {
    return !prior.free().empty() && prior.free().front() < parameters.hamiltonian_size();
  }
  [[nodiscard]] std::vector<std::string> parameter_names() const { return parameters.names(); }
  [[nodiscard]] std::vector<std::string> parameter_units() const { return parameters.units(); }
};

/// The squared distance between two points, over their first `count` parameters.
double squared_distance(const std::vector<double>& a, const std::vector<double>& b,
                        std::size_t count);

}  // namespace qhl
