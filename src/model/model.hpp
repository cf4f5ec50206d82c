#pragma once

#include <complex>
#include <map>
#include <string>
#include <vector>

#include "model/hamiltonian.hpp"
#include "model/noise.hpp"
#include "model/prior.hpp"

namespace qhl {

using Complex = std::complex<double>;
using Amplitudes = std::vector<Complex>;

/// Everything that is assumed about a device. Its parameters are the Hamiltonian's, followed by
/// the noise terms that are learned.
struct Model {
  Hamiltonian hamiltonian;
  Noise noise;
  Prior prior;
  std::vector<std::string> controls;         ///< What each experiment sets, in the job's order.
  std::map<std::string, Amplitudes> states;  ///< Normalised.
  std::string time_unit;                     ///< s, ms, us or ns; empty where times have no unit.

  [[nodiscard]] int qubits() const { return hamiltonian.qubits; }
  /// False if only noise terms are free.
  [[nodiscard]] bool learns_hamiltonian() const {
    return !prior.free().empty() && prior.free().front() < hamiltonian.size();
  }
  [[nodiscard]] std::vector<std::string> parameter_names() const;
  /// In the order of parameter_names(); empty where a parameter has no unit.
  [[nodiscard]] std::vector<std::string> parameter_units() const;
};

/// The squared distance between two points, over their first `count` parameters.
double squared_distance(const std::vector<double>& a, const std::vector<double>& b,
                        std::size_t count);

}  // namespace qhl
