#include "smc/liu_west_engine.hpp"

#include <algorithm>

#include "smc/estimated_update.hpp"
#include "smc/impossible.hpp"

namespace qhl {
namespace {

// Every Liu-West move smears the modes of the posterior, and many in a row let one mode take over
// at random. So a record takes few stages, and leaves the rest of its shots unused, which errs
// towards width. The stages are large: they keep a small share of the particles, or as many as a
// covariance needs.
constexpr std::uint64_t kMostLiuWestStages = 4;
constexpr double kShareKept = 0.02;
constexpr double kKeptPerParameter = 50;

}  // namespace

bool LiuWestEngine::advance() {
  Population& population = *population_;
  Exponents& exponents = population.state.exponents;
  exponents.end = exponents.begin + 1;
  // The paper's algorithm is for single shots, and never tempers.
  const bool single = population.records[exponents.begin].experiment.shots == 1;
  if (population.setup.likelihood.exact()) {
    update_exactly(single);
  } else {
    update_by_estimates(population, [&](const BlockFunction& estimates) {
      return single ? weigh_by_shot(estimates) : temper_by_counts(estimates);
    });
  }
  if (population.needs_resampling()) resample_and_move();
  return true;
}

bool LiuWestEngine::weigh_by_shot(const BlockFunction& likelihood) {
  if (!population_->weigh(likelihood)) return false;
  population_->complete_records();
  return true;
}

bool LiuWestEngine::temper_by_counts(const BlockFunction& log_likelihood) {
  Population& population = *population_;
  const auto free = static_cast<double>(population.prior().free().size());
  const double kept = std::max(kShareKept * population.fresh_size(), kKeptPerParameter * free);
  if (!population.temper(log_likelihood, std::min(population.tempering_floor(), kept)))
    return false;
  if (population.state.partial_stages == kMostLiuWestStages) {
    ++population.state.underused;
    population.complete_records();
  }
  return true;
}

void LiuWestEngine::update_exactly(bool single) {
  Population& population = *population_;
  const std::size_t index = population.state.exponents.begin;
  bool possible = false;
  if (single) {
    const Record& record = population.records[index];
    const Circuit circuit =
        population.likelihood().compile(record.experiment, outcomes_of(record.counts),
                                        precision_for(population.likelihood(), {&record, 1}));
    possible = located(record.origin, [&] {  // a weight that is not a number is an error
      return weigh_by_shot(
          [&](std::size_t b, double* row) { circuit(population.batch(b), {row}); });
    });
  } else {
    const LogLikelihood& incoming = history_.incoming(population.state.exponents);
    possible = temper_by_counts(
        [&](std::size_t b, double* row) { incoming.add(population.batch(b), row); });
  }
  if (!possible) report_impossible(population);
  population.charge(static_cast<double>(population.cloud.total()), index, index + 1);
}

void LiuWestEngine::resample_and_move() {
  Population& population = *population_;
  const Shape before = population.shape();
  population.resample();
  population.state.moments =
      move_liu_west(population.cloud, population.prior(), before, population.setup.smc.a,
                    population.key_for(Purpose::move));
}

}  // namespace qhl
