#pragma once

#include <complex>
#include <map>
#include <string>
#include <vector>

#include "model/expression.hpp"
#include "model/pauli.hpp"

// What a device does, as formulas. Nothing here knows a job's keys: T1 is a jump like any other.
namespace qhl {

/// A Hermitian operator: the sum of coefficient * op.
struct Summand {
  Expression coefficient;
  Operator op;
  std::string origin;  ///< For messages: "job.toml:7:23: model.hamiltonian".
};
using Generator = std::vector<Summand>;

/// An operator that need not be Hermitian.
using ComplexOperator = std::map<PauliString, std::complex<double>>;

/// Adds rate * (L rho L^dagger - {L^dagger L, rho} / 2), where L is the sum of coefficient * op.
struct Jump {
  struct Part {
    Expression coefficient;
    ComplexOperator op;
  };
  Expression rate;  ///< Per unit of time.
  std::vector<Part> parts;
  std::string origin;
};

/// A number that is drawn anew for each shot.
struct Latent {
  std::string name;
  double mean = 0;
  double deviation = 0;         ///< Of a normal law, which it is unless there are choices.
  std::vector<double> choices;  ///< The values that it can take,
  std::vector<double> weights;  ///< and their chances, which add up to 1.
};

/// A noise term that is one number for a whole experiment: it depends on parameters, on controls
/// that are numbers, and on the duration.
struct NoiseValue {
  Expression value;
  std::string origin;
};

/// The order is: prepare, preparation error, `before`, evolve for the duration + `time_offset`,
/// inversion, `after`, `depolarizing` and `decay_rate`, measure, readout error.
struct Physics {
  int qubits = 0;
  Generator hamiltonian;  ///< In radians per unit of time.
  Generator stray;        ///< Terms of a simulated device that no inversion undoes.
  Generator before;       ///< G of the instant unitary exp(-iG). It does not depend on the time,
  Generator after;        ///< and neither does this.
  std::vector<Jump> jumps;
  std::vector<Latent> latents;
  /// By qubit, for every qubit.
  std::vector<NoiseValue> preparation_error;
  std::vector<NoiseValue> readout_0to1;
  std::vector<NoiseValue> readout_1to0;
  /// The state survives with probability (1 - depolarizing) exp(-decay_rate duration), and is
  /// otherwise fully mixed.
  NoiseValue depolarizing;
  NoiseValue decay_rate;
  NoiseValue time_offset;
  /// Of averaged readings; see Signal. A width of 0 leaves it to each reading.
  NoiseValue signal_offset;
  NoiseValue signal_contrast{1, ""};
  NoiseValue signal_sigma;
};

}  // namespace qhl
