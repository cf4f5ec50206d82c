#pragma once

#include "base/patience.hpp"
#include "likelihood/estimator.hpp"
#include "local/state.hpp"
#include "smc/fit_state.hpp"
#include "smc/history.hpp"
#include "smc/metropolis.hpp"

// What a sampler is given, and what it keeps between stages.
namespace qhl {

/// Records of at most so many shots leave a rugged posterior, with many small modes.
inline constexpr std::uint64_t kFewShots = 10;

struct SmcOptions {
  enum class Move { mcmc, liu_west };
  std::uint64_t particles = 4000;
  Move move = Move::mcmc;
  double a = 0.9;          ///< Liu and West's shrinkage.
  double threshold = 0.5;  ///< The fraction of the effective sample size that calls for resampling.
  std::vector<double> drift{};  ///< The steps of model/walk.hpp; empty if nothing drifts.

  [[nodiscard]] bool tracks() const { return !drift.empty(); }
};

struct SamplerSetup {
  const Model* model;  ///< For its prior.
  Estimator::Sources sources;
  LikelihoodOptions likelihood;
  SmcOptions smc;
  RandomKey key;
  bool recorded = false;  ///< All records are added before the first stage.
  /// A stage pauses after about so long, so that the run can be saved or stopped. No result depends
  /// on it.
  double step_seconds = 0.5;
  Patience patience = {};  ///< For the steps of a local fit, which cannot pause.
};

/// A stage of the MetropolisEngine that is under way. Its parts come in this order.
struct StageProgress {
  bool weighed = false;  ///< The incoming records are in the weights.
  /// The share of the likelihood's power that is taken out of the weights for the moves.
  double held_back = 0;
  std::optional<MoveProgress> moves;  ///< From the resampling on.
};

/// Of the TrackingEngine.
struct TrackingState {
  bool filters = false;  ///< Else the drift is still too small to matter.
  double owed = 0;       ///< The interval by which the particles have yet to walk.
};

/// With the cloud and the records, all that is needed to go on.
struct SamplerState {
  std::uint64_t stages = 0;
  Exponents exponents;
  Moments moments;
  MoveTuning tuning;
  double fresh_share = 1;  ///< The effective sample size after the latest move, as a share.
  double log_evidence = 0;
  double evidence_variance = 0;  ///< Of log_evidence, from the stages that ended in a resampling.
  double worst_mixing = 1;       ///< Of the recent moves; see MoveReport.
  /// The least share of a parameter's standard deviation that remains when the earlier ones are
  /// known, at the latest joint move.
  double narrowest = 1;
  std::uint64_t resamplings = 0;
  std::uint64_t partial_stages = 0;  ///< Spent so far on the records that are coming in.
  std::uint64_t underused = 0;       ///< Records that a Liu-West run left at a power below 1.
  double simulator_calls = 0;        ///< Shots, or evaluations where no shots are drawn.
  double simulator_time = 0;         ///< The evolution time of those calls.
  /// Of the latest update with estimated likelihoods: the noise of the estimates over the bound of
  /// the paper's stability condition. Far below 1 is safe.
  double stability = 0;
  /// Times that (nearly) all estimates were zero, and more shots were drawn.
  std::uint64_t redraws = 0;
  std::optional<StageProgress> stage;
  std::optional<FitState> fit;  ///< If the peaks are, or were, searched for.
  std::optional<LocalState> local;
  std::optional<TrackingState> tracking;
};

}  // namespace qhl
