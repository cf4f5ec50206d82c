#pragma once

#include <optional>

#include "base/patience.hpp"
#include "design/options.hpp"
#include "likelihood/likelihood.hpp"
#include "smc/moments.hpp"

// Ways to choose the next experiment. All are collective, and see only the posterior.
namespace qhl {

struct DesignContext {
  const Model* model;
  const Likelihood* likelihood;
  const DesignOptions* options;
  const Cloud* cloud;
  const Moments* moments;
  RandomKey key;
  /// An outside simulator gives the likelihoods, so the reach of the kernels is no limit.
  bool outside = false;
  Patience patience = {};
};

/// By the method that the options name. Nothing if the particles are all the same.
std::optional<Experiment> design_experiment(const DesignContext& context);

/// The particle guess heuristic: two different particles are drawn by weight; the first is the
/// inversion, and the time is one over the 2-norm of their difference. Where the signal decays,
/// the time is at most about one of its lifetimes, drawn at random. Controls are drawn evenly.
std::optional<Experiment> guess_experiment(const DesignContext& context);

/// Where each parameter has its own edge of a forest, the best inversion of each edge has a closed
/// form at any time, and only the time is searched. Nothing for other models.
std::optional<Experiment> design_on_forest(const DesignContext& context);

/// Scores random candidates, and then variations of the best, with a Scorer.
std::optional<Experiment> design_by_search(const DesignContext& context);

/// The weakest term outside the model that a probe is meant to find, in radians per unit of time:
/// ten times the largest of the tolerances, which are by parameter of the Hamiltonian.
double probe_strength(const std::vector<double>& tolerance, const Scales& scales);

/// An experiment that looks for terms outside the model. It undoes the posterior mean, so the model
/// predicts a return to the initial state, at a time when a term of probe_strength() would prevent
/// one, or sooner if the state decays before that. Not collective.
Experiment design_probe(const DesignContext& context, const std::vector<double>& tolerance);

}  // namespace qhl
