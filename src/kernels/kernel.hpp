#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/batch.hpp"
#include "model/experiment.hpp"

namespace qhl {

/// What a kernel knows of a model.
struct System {
  int qubits = 0;
  std::vector<Term> terms;
  Noise noise;
  double typical_norm = 0;  ///< Of H, at the edge of the prior. Used only to estimate costs.
};

/// One method of computing outcome probabilities, with time offset and readout errors. The
/// Simulator adds the replacement by the mixed state.
class Kernel {
 public:
  virtual ~Kernel() = default;
  [[nodiscard]] virtual std::string_view name() const = 0;
  /// Rough arithmetic operations per hypothesis; infinite if the kernel cannot run the experiment.
  [[nodiscard]] virtual double cost(const Experiment& experiment, double outcomes) const = 0;
  [[nodiscard]] virtual Circuit compile(const Experiment& experiment,
                                        const Outcomes& outcomes) const = 0;
  /// The same, but amplitudes may have only seven digits where that is faster. Metropolis moves
  /// over a few shots need no more.
  [[nodiscard]] virtual Circuit compile_rough(const Experiment& experiment,
                                              const Outcomes& outcomes) const {
    return compile(experiment, outcomes);
  }
  /// Whether all outcomes together cost little more than one.
  [[nodiscard]] virtual bool holds_state_vector() const { return true; }
  /// Working memory for one batch.
  [[nodiscard]] virtual double scratch_bytes() const { return 0; }
  /// The size of one hypothesis's share of Spectra.
  [[nodiscard]] virtual double spectrum_bytes() const { return 0; }
};

/// A Pauli string on state indices: P|z> = i^y_count (-1)^|z & signs| |z ^ flips>.
struct PauliMasks {
  std::size_t flips = 0;
  std::size_t signs = 0;
  int y_count = 0;

  PauliMasks(const PauliString& pauli, int qubits) {
    for (const auto& [qubit, axis] : pauli) {
      const std::size_t bit = std::size_t{1} << (qubits - 1 - qubit);
      if (axis != 'Z') flips |= bit;
      if (axis != 'X') signs |= bit;
      if (axis == 'Y') ++y_count;
    }
  }
};

inline bool odd_parity(std::size_t bits) { return __builtin_parityll(bits) != 0; }

}  // namespace qhl
