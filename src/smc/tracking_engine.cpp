#include "smc/tracking_engine.hpp"

#include <algorithm>

#include "base/random_rows.hpp"
#include "model/walk.hpp"
#include "smc/impossible.hpp"
#include "smc/modes.hpp"

namespace qhl {
namespace {

// A walk of this share of a posterior's width adds 6% to its variance.
constexpr double kNegligibleWalk = 0.25;
// The cost of exact moves grows with the records, so they end here at the latest.
constexpr std::size_t kMostExactRecords = 200;
// Liu and West's factor. It renews a tenth of the variance at each resampling, which parts the
// copies and leaves most of the posterior's shape.
constexpr double kSmoothing = 0.95;
// A resampling shifts the mean by a variance of about 2 / ESS of the cloud's, and loses 1 / ESS of
// that. A parameter that stays put never forgets those errors, so its error bar must take them in.
constexpr double kSamplingErrors = 3;
// One that has kept this share of its prior's width has no such error to speak of.
constexpr double kUnlearnedShare = 0.8;

void walk_cloud(Cloud& cloud, const Prior& prior, const Stride& stride) {
  for (std::size_t b = 0; b < cloud.blocks(); ++b)
    walk(prior, stride, cloud.global_block(b), cloud.block(b));
  cloud.pad();
}

// Each particle shrinks towards its own mode, so that none is smeared into another.
void smooth_within_modes(Cloud& cloud, const Prior& prior, std::span<const Mode> modes,
                         RandomKey key) {
  const double renewed = std::sqrt(1 - kSmoothing * kSmoothing);
  std::vector<double> variances = modes[0].std;
  for (double& value : variances) value *= value;
  Rows normals(prior.size() * kBlock);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    rows::normal(key, cloud.global_block(b), prior.size(), normals.data());
    double* block = cloud.block(b);
    for (std::size_t i = 0; i < kBlock; ++i) {
      const Mode& mode = modes[nearest_mode(modes, block + i)];
      for (const std::size_t p : prior.free()) {
        double& x = block[p * kBlock + i];
        const double moved = std::lerp(mode.mean[p], x, kSmoothing) +
                             renewed * mode.std[p] * normals[p * kBlock + i];
        x = moved > prior[p].lowest && moved < prior[p].highest ? moved : x;
      }
    }
    prior.confine(block, variances);
  }
  cloud.pad();
}

}  // namespace

bool TrackingEngine::advance() {
  SamplerState& state = population_->state;
  TrackingState& tracking = state.tracking ? *state.tracking : state.tracking.emplace();
  if (!state.stage && state.exponents.begin == state.exponents.end) begin_record(tracking);
  if (!tracking.filters) return exact_.advance();
  filter();
  return true;
}

void TrackingEngine::begin_record(TrackingState& tracking) {
  Population& population = *population_;
  SamplerState& state = population.state;
  const std::size_t index = state.exponents.end++;
  if (index > 0)
    tracking.owed += interval_between(population.records[index - 1], population.records[index]);
  tracking.filters = tracking.filters || index >= kMostExactRecords || walk_matters(tracking.owed);
  if (!tracking.filters || tracking.owed == 0) return;
  walk_cloud(population.cloud, population.prior(),
             {population.setup.smc.drift, std::exchange(tracking.owed, 0),
              population.key_for(Purpose::drift)});
  population.forget_spectra();
}

bool TrackingEngine::walk_matters(double interval) const {
  const Population& population = *population_;
  const Mode heaviest =
      modes_of(population.cloud, population.prior(), population.key_for(Purpose::assess))[0];
  return std::ranges::any_of(population.prior().free(), [&](std::size_t p) {
    return population.setup.smc.drift[p] * std::sqrt(interval) > kNegligibleWalk * heaviest.std[p];
  });
}

void TrackingEngine::filter() {
  Population& population = *population_;
  const Exponents exponents = population.state.exponents;
  const LogLikelihood& incoming = history_.incoming(exponents);
  const auto add = [&](std::size_t b, double* row) { incoming.add(population.batch(b), row); };
  if (!population.temper(add, population.tempering_floor())) report_impossible(population);
  population.charge(static_cast<double>(population.cloud.total()), exponents.begin, exponents.end);
  if (population.needs_resampling()) resample_and_smooth();
}

void TrackingEngine::resample_and_smooth() {
  Population& population = *population_;
  SamplerState& state = population.state;
  const Prior& prior = population.prior();
  const RandomKey key = population.key_for(Purpose::move);
  const std::vector<Mode> modes =
      modes_of(population.cloud, prior, population.key_for(Purpose::assess));
  Shape shape = population.shape();
  const double widening = std::sqrt(1 + kSamplingErrors / state.moments.effective_sample_size /
                                            (1 - kSmoothing * kSmoothing));
  const std::size_t d = prior.free().size();
  for (std::size_t a = 0; a < d; ++a) {
    const std::size_t p = prior.free()[a];
    if (std::sqrt(state.moments.variance[p]) > kUnlearnedShare * prior[p].deviation()) continue;
    for (std::size_t b = 0; b < d; ++b) {
      shape.covariance[a * d + b] *= widening;
      shape.covariance[b * d + a] *= widening;
    }
  }
  population.resample();
  state.fresh_share = 1;
  if (modes.size() == 1) {
    state.moments = move_liu_west(population.cloud, prior, shape, kSmoothing, key);
  } else {
    smooth_within_modes(population.cloud, prior, modes, key);
    state.moments = moments(population.cloud, state.moments.mean);
  }
}

Cloud cloud_ahead(Cloud cloud, const Prior& prior, std::span<const double> steps,
                  std::span<const Record> records, RandomKey key) {
  if (records.size() < 2) return cloud;
  walk_cloud(cloud, prior, {steps, interval_between(records.end()[-2], records.back()), key});
  return cloud;
}

}  // namespace qhl
