#pragma once

#include "likelihood/log_likelihood.hpp"
#include "smc/draws.hpp"
#include "smc/liu_west.hpp"

namespace qhl {

/// Step sizes that carry over from one move to the next.
struct MoveTuning {
  double refresh = 1;     ///< Of the autoregressive proposal; 1 makes it independent.
  double difference = 1;  ///< Of the differential proposal, relative to 2.38 / sqrt(2 d).
};

struct MoveReport {
  std::uint64_t evaluations = 0;  ///< Of the whole record, per particle.
  double mixing = 0;              ///< 1 if the particles mixed; less if the step limit came first.
  double narrowest = 1;           ///< See SamplerState.
};

/// The tempered posterior of a history, and a limit on the steps towards it.
struct JointTarget {
  const Prior* prior;
  const LogLikelihood* log_likelihood;
  std::uint64_t most_steps;
};

/// Metropolis steps on all free parameters at once, under the tempered posterior of the whole
/// history, until the particles have mixed. Two proposals compete for the steps:
///
/// - an autoregressive step that preserves a Student distribution of the cloud's shape, which
///   mixes in a few steps in any dimension where the posterior is nearly normal;
/// - a multiple of the difference of two particles of `pool` (ter Braak, 2006), which follows
///   curved ridges and jumps between modes.
///
/// Collective.
MoveReport move_jointly(Cloud& cloud, const JointTarget& target, const Shape& shape,
                        const Draws& pool, MoveTuning& tuning, RandomKey key);

/// Metropolis steps on one parameter at a time, for an independent prior and a likelihood that
/// factorises. A sweep over all parameters costs one evaluation. Collective.
MoveReport move_separately(Cloud& cloud, const Prior& prior,
                           const std::vector<std::vector<Factor>>& factors,
                           const std::vector<double>& variance, const Draws& pool, RandomKey key);

/// A step of `multiple` times the difference of two particles of the pool, chosen by a uniform
/// number each. It is symmetric.
struct Difference {
  std::size_t from;
  std::size_t to;
  double multiple;

  Difference(const Draws& pool, double first, double second, double factor)
      : from(static_cast<std::size_t>(first * static_cast<double>(pool.count))),
        to(static_cast<std::size_t>(second * static_cast<double>(pool.count))),
        multiple(factor) {}
  [[nodiscard]] double step(const Draws& pool, std::size_t parameter) const {
    return multiple * (pool.at(to, parameter) - pool.at(from, parameter));
  }
};

}  // namespace qhl
