#pragma once

#include <optional>

#include "search/state.hpp"
#include "smc/modes.hpp"

// What the engine for recorded data keeps between its steps.
namespace qhl {

/// Of the Metropolis steps after one resampling.
struct MixtureMoves {
  std::uint64_t steps = 0;
  double mixing = 0;  ///< Minus the logarithm of a particle's correlation with its start.
  /// These carry over: the size of local steps, and the share of steps that forget their start.
  double size = 0.5;
  double independent = 0.5;
};

/// One tempering from a mixture to the posterior.
struct Round {
  std::uint64_t number = 0;
  std::vector<Component> start;  ///< With `prior_share` of the prior, what the particles come from.
  double prior_share = 0;
  /// Draws from `start` that a particle took on average to fall inside the prior; 0 until all have.
  double attempts = 0;
  double power = 0;               ///< Of the posterior; the start has the rest.
  std::vector<Component> shapes;  ///< Of the particles, as last learned.
  bool moving = false;
  MixtureMoves moves;
};

struct EvidenceEstimate {
  double log_evidence = 0;
  double error = 0;
};

struct FitState {
  SearchState search;
  std::vector<Component> peaks;  ///< What the search found, once it is done.
  bool search_agreed = false;  ///< Its islands found the same peaks, or the prior alone finds them.
  std::optional<Round> round;
  std::optional<EvidenceEstimate> previous;  ///< Of the round before.
  /// At the end: whether the evidence is precise, and the same as in the round before.
  bool sampling_agreed = false;
  std::vector<Mode> modes;
};

}  // namespace qhl
