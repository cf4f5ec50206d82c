#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/block.hpp"
#include "model/experiment.hpp"

namespace qhl {

/// What a kernel knows of a model.
struct System {
  int qubits = 0;
  std::vector<Term> terms;
  Noise noise;
  double typical_norm = 0;  ///< Of H, at the edge of the prior. Used only to estimate costs.
};

/// Eigensystems that the dense kernel keeps for one block, until its particles move.
struct Spectra {
  std::vector<Rows> sectors;
  void forget() {
    for (Rows& sector : sectors) sector.clear();
  }
};

/// Up to one block of hypotheses. Lanes from `count` to the next multiple of 8 must hold finite
/// values, since they are computed too.
struct Batch {
  const double* rows;  ///< Parameter p of hypothesis i is rows[p * kBlock + i].
  std::size_t count;
  Spectra* spectra;
};

/// The Spectra of many blocks: all of them where that takes at most 1 GiB, else only the latest.
class SpectraCache {
 public:
  SpectraCache(double bytes_per_hypothesis, std::size_t blocks)
      : blocks_(blocks), kept_(bytes(bytes_per_hypothesis, blocks) > 0 ? blocks : 1) {}

  /// What the cache will take; 0 if it keeps only the latest.
  static double bytes(double bytes_per_hypothesis, std::size_t blocks) {
    const double all = bytes_per_hypothesis * static_cast<double>(blocks * kBlock);
    return all <= 0x1p30 ? all : 0;
  }
  Spectra* of(std::size_t block) {
    if (kept_.size() == blocks_) return &kept_[block];
    kept_[0].forget();
    return kept_.data();
  }
  void forget() {
    for (Spectra& spectra : kept_) spectra.forget();
  }

 private:
  std::size_t blocks_;
  std::vector<Spectra> kept_;
};

/// The probability of outcome k under hypothesis i goes to data[k * stride + i].
struct Output {
  double* data;
  std::size_t stride = kBlock;
  [[nodiscard]] double* row(std::size_t outcome) const { return data + outcome * stride; }
};

/// Outcomes to compute. An empty list stands for all of them, in ascending order.
using Outcomes = std::vector<std::string>;

/// One experiment and a list of outcomes, prepared for evaluation on many batches. It refers to
/// the kernel that made it.
using Circuit = std::function<void(const Batch&, Output)>;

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
