#include "design/rounds.hpp"

#include <algorithm>

#include "base/statistics.hpp"
#include "design/time_scales.hpp"
#include "local/chip.hpp"

namespace qhl {
namespace {

// Of a qubit's energy times the time. Its phase is then known to twice that, and has no alias.
constexpr double kFollowedSpread = 0.3;
// From round to round, which bounds what is lost when the patches cannot follow.
constexpr double kMostLengthening = 3;
// The times of a round lie between this share of the longest and the whole.
constexpr double kShortestShare = 0.3;
// Times stop at a lifetime that this share of the decays outlive, so that a few bad qubits do not
// hold the chip back.
constexpr double kShareOutliving = 0.25;
// A parameter that has kept this share of its prior's width, though it has turned by the second
// figure, cannot be seen, and holds nothing back.
constexpr double kUnlearnedWidth = 0.8;
constexpr double kTelltaleSpread = 0.15;
// An inversion misses each estimate by about this angle, where a fringe is steep.
constexpr double kInversionMiss = 0.3;

// The largest uncertainty of the energy at one qubit.
double widest_spread(const DesignContext& context, const Scales& scales, double measured) {
  const Model& model = *context.model;
  const std::vector<Qubits> sites = parameter_sites(model);
  std::vector<double> variances(model.qubits());
  double everywhere = 0;
  for (const std::size_t p : model.prior.free()) {
    const double deviation = std::sqrt(context.moments->variance[p]);
    const double spread = deviation * scales.strengths[p];
    if (deviation > kUnlearnedWidth * model.prior[p].deviation() &&
        spread * measured > kTelltaleSpread)
      continue;
    for (const int qubit : sites[p]) variances[qubit] += spread * spread;
    if (sites[p].empty()) everywhere += spread * spread / model.qubits();
  }
  return std::sqrt(everywhere + std::ranges::max(variances));
}

}  // namespace

TimesSoFar times_of(std::span<const Record> records, const std::optional<LocalState>& local) {
  TimesSoFar times;
  for (const Record& record : records)
    times.measured = std::max(times.measured, record.experiment.time);
  if (!local) return times;
  for (const PatchPlan& plan : local->plans) {
    if (plan.horizon > 0) times.usable = std::min(times.usable, plan.horizon);
  }
  return times;
}

Experiment design_in_round(const DesignContext& context, const TimesSoFar& times) {
  const Model& model = *context.model;
  const DesignOptions& options = *context.options;
  const std::vector<double>& mean = context.moments->mean;
  Experiment experiment = options.experiment(model, 1, context.key);
  const Scales scales = context.likelihood->scales(experiment, mean);
  double longest =
      std::min(kFollowedSpread / widest_spread(context, scales, times.measured), times.usable);
  if (times.measured > 0) longest = std::min(longest, kMostLengthening * times.measured);
  if (const std::vector<double> rates = decay_rates(scales); !rates.empty())
    longest = std::min(longest, 1 / quantile(rates, kShareOutliving));
  longest = std::min(std::isfinite(longest) ? longest : 1, options.max_time);
  RandomStream random(context.key, 1);
  options.set_time(experiment,
                   options.allowed_time(longest * std::lerp(kShortestShare, 1, random.uniform())));
  for (std::size_t p = 0; options.inverts && p < model.parameters.hamiltonian_size(); ++p) {
    // Within the prior, so that a weak coupling stays weak and needs no larger patch.
    const Interval reach = model.prior[p].reach();
    const double miss = kInversionMiss * random.normal() / (scales.strengths[p] * experiment.time);
    experiment.inversion.push_back(
        std::clamp(mean[p] + (std::isfinite(miss) ? miss : 0), reach.low, reach.high));
  }
  return experiment;
}

}  // namespace qhl
