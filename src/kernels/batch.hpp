#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/block.hpp"
#include "model/experiment.hpp"

// What goes into a computation of probabilities, and what comes out.
namespace qhl {

/// Eigensystems that the dense kernel keeps for one block, until its particles move.
struct Spectra {
  std::map<const void*, std::vector<Rows>> sectors;  ///< By the kernel that keeps them.

  void forget() {
    for (auto& kept : sectors) {
      for (Rows& sector : kept.second) sector.clear();
    }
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

inline std::size_t rows_for(const std::string& measure, const Outcomes& outcomes) {
  return outcomes.empty() ? std::size_t{1} << outcome_width(measure) : outcomes.size();
}

/// Experiments and their outcomes, prepared for evaluation on many batches. It refers to what
/// made it.
using Circuit = std::function<void(const Batch&, Output)>;

/// How exact probabilities must be.
struct Precision {
  /// The error that an integrator may leave in a state, over a whole experiment.
  double tolerance = 1e-9;
  /// Amplitudes may have only seven digits where that is faster. Metropolis moves over single shots
  /// need no more.
  bool rough = false;

  /// Enough for the likelihood of so many shots in all. An error e in the states changes its
  /// logarithm by about 2 e sqrt(shots) at most, which this holds to 0.04.
  static Precision for_shots(double shots) { return {std::min(1e-4, 0.02 / std::sqrt(shots))}; }
};

}  // namespace qhl
