#include "assess/cost.hpp"

#include <algorithm>

#include "base/statistics.hpp"
#include "design/designer.hpp"
#include "smc/draws.hpp"

namespace qhl {

double bytes_per_rank(const Workload& workload, int ranks) {
  const std::uint64_t blocks = Shard{workload.smc.particles, ranks, 0}.blocks();
  const auto dimension = static_cast<double>(workload.model->prior.size());
  const bool metropolis = workload.smc.move == SmcOptions::Move::mcmc;
  // Resampling needs a second copy of the particles and updating one of the weights.
  const double doubles = 2 * (dimension + 1) + (metropolis ? dimension + 1 : 0) +
                         (workload.estimation.exact() ? 0 : 2);
  double scratch = 0;
  double circuit = 0;
  for (const Experiment& experiment : workload.kinds) {
    if (!workload.likelihood->can_run(experiment)) continue;
    const Effort effort = workload.likelihood->effort(experiment);
    scratch = std::max(scratch, effort.scratch_bytes);
    circuit = std::max(circuit, effort.circuit_bytes);
  }
  const double per_record = 200 + 24 * dimension + (metropolis ? circuit + 100 * dimension : 0);
  return 8 * doubles * static_cast<double>(blocks * kBlock) + 2 * scratch +
         128 * dimension * dimension +
         SpectraCache::bytes(workload.likelihood->spectrum_bytes(), blocks) +
         per_record * static_cast<double>(workload.experiments);
}

double simulator_calls(const Workload& workload) {
  const auto experiments = static_cast<double>(workload.experiments);
  const double updates = static_cast<double>(workload.smc.particles) * experiments;
  if (workload.smc.move == SmcOptions::Move::liu_west) {
    const LikelihoodOptions& estimation = workload.estimation;
    const bool draws = estimation.most_samples() > 1;
    return updates * estimation.most_samples() *
           (draws ? estimation.effort_for(workload.kinds[0].shots) : 1);
  }
  // A move evaluates the record so far some five to ten times. A live run moves about once per
  // experiment, and a fit a few times per parameter.
  const auto free = static_cast<double>(workload.model->prior.free().size());
  return updates * (workload.recorded ? 30 * free : 2.5 * experiments);
}

double samples_for_update_error(const Model& model, const Likelihood& likelihood,
                                const DesignOptions& design, double error, RandomKey key) {
  constexpr std::size_t kExperiments = 15;
  constexpr std::size_t kOutcomes = 16;
  Cloud cloud(Communicator(), 4 * kBlock, model.prior.size());
  cloud.draw_from(model.prior, key);
  SpectraCache spectra(likelihood.spectrum_bytes(), cloud.blocks());
  std::vector<double> needs;
  for (std::size_t e = 0; e < kExperiments; ++e) {
    const RandomKey step = key.child(e);
    Experiment experiment = guess_experiment({&model, &likelihood, &design, &cloud, nullptr, step})
                                .value_or(design.experiment(model, 1, step));
    experiment.shots = 1;
    const Draws truths = draw(cloud, kOutcomes, step.child(Purpose::truth));
    RandomStream random(step.child(Purpose::device));
    Outcomes outcomes(kOutcomes);
    for (std::size_t k = 0; k < kOutcomes; ++k)
      outcomes[k] = likelihood.draw_shots(experiment, truths.particle(k), random).begin()->first;
    Rows chances(kOutcomes * cloud.size());
    const Circuit circuit = likelihood.compile(experiment, outcomes);
    for (std::size_t b = 0; b < cloud.blocks(); ++b)
      circuit({cloud.block(b), kBlock, spectra.of(b)}, {&chances[b * kBlock], cloud.size()});
    double need = 0;
    for (std::size_t k = 0; k < kOutcomes; ++k) {
      double mean = 0;
      double variance = 0;
      for (const double p : std::span(chances).subspan(k * cloud.size(), cloud.size())) {
        mean += p / static_cast<double>(cloud.size());
        variance = std::max(variance, p * (1 - p));
      }
      need += variance / std::pow(error * mean, 2) / kOutcomes;
    }
    needs.push_back(need);
  }
  return std::max(1.0, std::ceil(quantile(needs, 0.5)));
}

}  // namespace qhl
