#pragma once

#include <optional>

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
};

/// By the method that the options name. Nothing if the particles are all the same.
std::optional<Experiment> design_experiment(const DesignContext& context);

/// The particle guess heuristic: two different particles are drawn by weight; the first is the
/// inversion, and the time is one over the 2-norm of their difference.
std::optional<Experiment> guess_experiment(const DesignContext& context);

/// Where each parameter has its own edge of a forest, the best inversion of each edge has a closed
/// form at any time, and only the time is searched. Nothing for other models.
std::optional<Experiment> design_on_forest(const DesignContext& context);

/// Scores random candidates, and then variations of the best, with a Scorer.
std::optional<Experiment> design_by_search(const DesignContext& context);

/// An experiment that looks for terms outside the model. It undoes the posterior mean, so the model
/// predicts a return to the initial state, at a time when a term of the given strength would
/// prevent one. Not collective.
Experiment design_probe(const DesignContext& context, double strength);

}  // namespace qhl
