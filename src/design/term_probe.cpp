#include "design/term_probe.hpp"

#include <algorithm>

#include "design/time_scales.hpp"

namespace qhl {
namespace {

constexpr std::size_t kProbesTried = 48;
constexpr double kLinearAngle = 0.4;
// A term that the model's own terms average away shows only as a small tilt, which takes thousands
// of shots. A probe has about as many as one over the square of that tilt, within this.
constexpr double kMostProbeShots = 10'000;
constexpr double kShotsPerTilt = 0.5;
// Of what the terms lack; at a slower pace no run would end.
constexpr double kLeastProgress = 1e-3;

// By term, the share of the needed information at the limit that is still lacking.
Numbers lacking(const Tally& tally, const OpenTerms& open) {
  Numbers shares;
  for (const TermProfile& profile : tally.profiles({.reads_limits = false})) {
    const double drop = -std::max(profile.at(open.limit), profile.at(-open.limit));
    shares.push_back(std::exp(-std::max(0.0, drop) / (open.deviations * open.deviations / 2)));
  }
  return shares;
}

}  // namespace

double linear_time(std::span<const Term> terms, double limit) {
  double heaviest = 0;
  for (const Term& term : terms) {
    double weight = 0;
    for (const auto& entry : term.op) weight += std::abs(entry.second);
    heaviest = std::max(heaviest, weight);
  }
  return kLinearAngle / (limit * heaviest);
}

std::optional<Experiment> design_term_probe(const DesignContext& context, const OpenTerms& open) {
  const Model& model = *context.model;
  const DesignOptions& options = *context.options;
  const std::vector<double>& mean = context.moments->mean;
  const Scales scales = context.likelihood->scales(options.experiment(model, 1, context.key), mean);
  double energy = 0;
  double spread = 0;
  for (std::size_t p = 0; p < mean.size(); ++p) {
    energy = std::hypot(energy, mean[p] * scales.strengths[p]);
    spread = std::hypot(spread, std::sqrt(context.moments->variance[p]) * scales.strengths[p]);
  }
  const double strength = kLinearAngle / open.latest;
  // Later, the model's own phases are lost.
  const double latest = std::min({open.latest, 0.5 / spread, 1 / fastest_decay(scales)});
  const double earliest = std::min(latest / 4, 0.5 / energy);
  const double tilt = strength * std::min(latest, 1 / energy);
  const auto shots =
      static_cast<std::uint64_t>(std::min(kMostProbeShots, kShotsPerTilt / (tilt * tilt)));

  std::vector<Record> records(open.records.begin(), open.records.end());
  std::vector<std::size_t> bounds = {0, records.size()};
  for (std::size_t k = 0; k < kProbesTried; ++k) {
    const RandomKey key = context.key.child(k);
    Experiment probe = options.experiment(model, 1, key);
    RandomStream random(key, 1);
    options.set_time(probe, options.allowed_time(draw_log_uniform(earliest, latest, random),
                                                 context.likelihood->longest_time(probe)));
    probe.shots = std::max(probe.shots, shots);
    if (options.inverts)
      probe.inversion.assign(mean.data(), mean.data() + model.parameters.hamiltonian_size());
    records.push_back({std::move(probe), {}, ""});
    bounds.push_back(records.size());
  }
  std::vector<Tally> tallies = tallies_of(
      {&model, records, mean, context.cloud->ranks(), context.patience}, open.terms, bounds);
  const Numbers before = lacking(tallies[0], open);
  std::optional<Experiment> best;
  double most = kLeastProgress;
  for (std::size_t k = 1; k < tallies.size(); ++k) {
    const Numbers after = lacking(tallies[k] += tallies[0], open);
    double progress = 0;
    for (std::size_t t = 0; t < after.size(); ++t) progress += before[t] - after[t];
    if (progress > most) std::tie(most, best) = std::pair(progress, records[bounds[k]].experiment);
  }
  return best;
}

}  // namespace qhl
