#pragma once

#include <array>
#include <optional>

#include "likelihood/log_likelihood.hpp"
#include "smc/draws.hpp"
#include "smc/liu_west.hpp"

namespace qhl {

class Population;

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

/// How far the moves after one resampling have come.
struct MoveProgress {
  Shape shape;  ///< Of the cloud before the resampling. Only joint moves need the covariance.
  Draws pool;   ///< The particles whose differences are proposed.
  std::uint64_t passes = 0;
  /// Minus the logarithm of a particle's correlation with its start: in all for joint moves, and by
  /// free parameter for separate ones.
  std::vector<double> mixing;
  std::array<double, 2> latest{};  ///< What each kind of joint proposal added to it last.
  /// By free parameter, the separate moves that the finished blocks of this pass accepted.
  std::vector<std::uint64_t> accepted;
};

/// The tempered posterior of a history, and a limit on the steps towards it.
struct JointTarget {
  const Prior* prior;
  const LogLikelihood* log_likelihood;
  std::uint64_t most_steps;
};

/// The notes of joint moves. The first is the log of the target's density at each particle.
enum JointNote : std::uint8_t { kLogDensity = 1, kAccepted, kMixing, kJointNotes };

/// Metropolis steps on all free parameters at once, under the tempered posterior of the whole
/// history, until the particles have mixed. Two proposals compete for the steps:
///
/// - an autoregressive step that preserves a Student distribution of the cloud's shape, which
///   mixes in a few steps in any dimension where the posterior is nearly normal;
/// - a multiple of the difference of two particles of `pool` (ter Braak, 2006), which follows
///   curved ridges and jumps between modes.
///
/// If `progress` has made one pass, the notes hold the densities already.
/// Like Population::pass(), it may pause; it then returns nothing. Collective.
std::optional<MoveReport> move_jointly(Population& population, const JointTarget& target,
                                       MoveProgress& progress);

/// Metropolis steps on one parameter at a time, for an independent prior and a likelihood that
/// factorises. A sweep over all parameters costs one evaluation. It may pause too.
/// Collective.
std::optional<MoveReport> move_separately(Population& population,
                                          const std::vector<std::vector<Factor>>& factors,
                                          MoveProgress& progress);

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
