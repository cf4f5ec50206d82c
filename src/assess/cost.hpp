#pragma once

#include <span>

#include "design/options.hpp"
#include "smc/sampler.hpp"

namespace qhl {

/// A run, as far as its cost depends on it.
struct Workload {
  const Model* model;
  const Likelihood* likelihood;
  SmcOptions smc;
  LikelihoodOptions estimation;
  std::span<const Experiment> kinds;  ///< One experiment of each kind that will be simulated.
  std::uint64_t experiments;
  bool recorded;  ///< The data are all known at the start.
};

/// The peak memory of the busiest of `ranks` ranks, without the program and MPI themselves.
double bytes_per_rank(const Workload& workload, int ranks);

/// Exact for Liu-West runs of single shots, and an upper bound for adaptive sampling. With
/// Metropolis moves it depends on how fast they mix, and is good to a factor of about three.
double simulator_calls(const Workload& workload);

/// The shots per particle that keep the 1-norm error of an update near `error`, by the paper's
/// bound: the mean over outcomes D of max p(1 - p) / (error sum of w p)^2. It is the median over
/// experiments that the guess heuristic picks from the prior. Not collective.
double samples_for_update_error(const Model& model, const Likelihood& likelihood,
                                const DesignOptions& design, double error, RandomKey key);

}  // namespace qhl
