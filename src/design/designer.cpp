#include "design/designer.hpp"

#include <algorithm>

#include "design/time_scales.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

// The times, in lifetimes, around the one at which a decay shows best.
constexpr double kFewestLifetimes = 0.3;
constexpr double kMostLifetimes = 1.5;
// Probes are timed for a stray term of so many tolerances, which they turn by 0.8 to 2.4 radians.
// It is then seen about half the time or more.
constexpr double kTolerancesProbed = 10;
constexpr double kLeastProbeRadians = 0.8;
constexpr double kSpanOfProbeRadians = 1.6;

void set_reachable_time(const DesignContext& context, Experiment& experiment, double time) {
  const double limit = context.outside ? HUGE_VAL : context.likelihood->longest_time(experiment);
  context.options->set_time(experiment, context.options->allowed_time(time, limit));
}

double guessed_time(double energy, const Scales& scales, RandomKey key) {
  const std::vector<double> rates = decay_rates(scales);
  // At this setting the particles may have the same Hamiltonian.
  if (rates.empty()) return 1 / (energy > 0 ? energy : (scales.norm > 0 ? scales.norm : 1));
  // Nothing here tells which decay limits which parameter, so each gets its turn. The spread keeps
  // the times apart, since one time alone has aliases.
  RandomStream random(key, 1);
  const double lifetime = 1 / rates[random.below(rates.size())];
  return std::min({1 / energy,
                   lifetime * draw_log_uniform(kFewestLifetimes, kMostLifetimes, random),
                   useful_time(scales)});
}

}  // namespace

std::optional<Experiment> design_experiment(const DesignContext& context) {
  // The heuristic needs particles whose Hamiltonians differ.
  if (context.options->method == DesignOptions::Method::pgh && context.model->learns_hamiltonian())
    return guess_experiment(context);
  const DesignOptions& options = *context.options;
  if (options.menu.empty() && options.goal.empty() && options.overhead == 0) {
    if (auto experiment = design_on_forest(context)) return experiment;
  }
  return design_by_search(context);
}

std::optional<Experiment> guess_experiment(const DesignContext& context) {
  const std::size_t size = context.model->parameters.hamiltonian_size();
  // The larger second round is for clouds in which one particle has nearly all the weight.
  for (const std::size_t count : {4, 1024}) {
    const Draws draws = draw(*context.cloud, count, context.key.child(count));
    std::vector<double> first = draws.particle(0);
    for (std::size_t i = 1; i < count; ++i) {
      const std::vector<double> second = draws.particle(i);
      // Below this, one over the distance could overflow.
      if (!(squared_distance(first, second, parameters_in_loss(*context.model)) > 1e-300)) continue;
      Experiment experiment = context.options->experiment(*context.model, 1, context.key);
      const Scales scales = context.likelihood->scales(experiment, first);
      set_reachable_time(context, experiment,
                         guessed_time(energy_between(first, second, scales), scales, context.key));
      first.resize(size);
      if (context.options->inverts) experiment.inversion = std::move(first);
      return experiment;
    }
  }
  return std::nullopt;
}

double probe_strength(const std::vector<double>& tolerance, const Scales& scales) {
  double largest = 0;
  for (std::size_t p = 0; p < tolerance.size(); ++p)
    largest = std::max(largest, tolerance[p] * energy_per_unit(scales, p));
  // The controls may have switched off every parameter.
  return kTolerancesProbed * (largest > 0 ? largest : std::ranges::max(tolerance));
}

Experiment design_probe(const DesignContext& context, const std::vector<double>& tolerance) {
  const DesignOptions& options = *context.options;
  const Model& model = *context.model;
  Experiment probe = options.experiment(model, 1, context.key);
  const Scales scales = context.likelihood->scales(probe, context.moments->mean);
  const double radians =
      kLeastProbeRadians + kSpanOfProbeRadians * RandomStream(context.key, 1).uniform();
  set_reachable_time(
      context, probe,
      std::min(radians / probe_strength(tolerance, scales), 1 / fastest_decay(scales)));
  if (!options.inverts) return probe;
  if (options.measure == kAny && probe.amplitudes.empty()) {
    std::transform(probe.prepare.begin(), probe.prepare.end(), probe.measure.begin(), basis_of);
  }
  probe.inversion = context.moments->mean;
  probe.inversion.resize(model.parameters.hamiltonian_size());
  return probe;
}

}  // namespace qhl
