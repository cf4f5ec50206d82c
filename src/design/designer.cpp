#include "design/designer.hpp"

#include <algorithm>

#include "smc/draws.hpp"

namespace qhl {

std::optional<Experiment> design_experiment(const DesignContext& context) {
  // The heuristic needs particles whose Hamiltonians differ.
  if (context.options->method == DesignOptions::Method::pgh && context.model->learns_hamiltonian())
    return guess_experiment(context);
  if (auto experiment = design_on_forest(context)) return experiment;
  return design_by_search(context);
}

std::optional<Experiment> guess_experiment(const DesignContext& context) {
  const std::size_t size = context.model->hamiltonian.size();
  // The larger second round is for clouds in which one particle has nearly all the weight.
  for (const std::size_t count : {4, 1024}) {
    const Draws draws = draw(*context.cloud, count, context.key.child(count));
    std::vector<double> first = draws.particle(0);
    for (std::size_t i = 1; i < count; ++i) {
      const double distance = std::sqrt(squared_distance(first, draws.particle(i), size));
      if (!(distance > 1e-150)) continue;
      Experiment experiment =
          context.options->experiment(*context.model, 1 / distance, context.key);
      first.resize(size);
      if (context.options->inverts) experiment.inversion = std::move(first);
      return experiment;
    }
  }
  return std::nullopt;
}

Experiment design_probe(const DesignContext& context, double strength) {
  const DesignOptions& options = *context.options;
  const Model& model = *context.model;
  // A term of that strength turns by 0.8 to 2.4 radians, and so is seen about half the time or
  // more.
  double time = (0.8 + 1.6 * RandomStream(context.key, 1).uniform()) / strength;
  const double decay_rate =
      context.likelihood
          ->scales(options.experiment(model, time, context.key), context.moments->mean)
          .decay_rate;
  if (decay_rate * time > 1) time = 1 / decay_rate;
  Experiment probe = options.experiment(model, time, context.key);
  if (!options.inverts) return probe;
  if (options.measure == kAny && probe.amplitudes.empty()) {
    std::transform(probe.prepare.begin(), probe.prepare.end(), probe.measure.begin(), basis_of);
  }
  probe.inversion = context.moments->mean;
  probe.inversion.resize(model.hamiltonian.size());
  return probe;
}

}  // namespace qhl
