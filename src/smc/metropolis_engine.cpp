#include "smc/metropolis_engine.hpp"

#include <algorithm>

#include "smc/impossible.hpp"
#include "smc/tempering.hpp"

namespace qhl {
namespace {

// The radians across the cloud that a record of a batch may have. Well-measured curves may have a
// few fringes; single shots may not.
double radians_allowed(std::uint64_t shots) {
  return std::min(10.0, 0.3 * std::sqrt(static_cast<double>(shots)));
}

// A record may have this many times the fringes of the first in its batch, which must come in
// anyway.
constexpr double kAsManyFringes = 1.05;
// The particles whose differences are the proposals.
constexpr std::size_t kPoolSize = 256;

}  // namespace

bool MetropolisEngine::advance() {
  Population& population = *population_;
  Exponents& exponents = population.state.exponents;
  if (exponents.begin == exponents.end) exponents.end = batch_end();
  update();
  if (population.needs_resampling()) resample_and_move();
  if (!population.pending() && exponents.ceiling < 1) {
    // The second half of Sampler::start_over(): all records rise together to their full power.
    exponents = {
        .begin = 0, .end = population.records.size(), .current = exponents.ceiling, .ceiling = 1};
  }
  return true;
}

// Records are tempered together as long as they put few fringes across the cloud. That depends on
// a record's controls as well as on its time.
std::size_t MetropolisEngine::batch_end() const {
  const Population& population = *population_;
  const Moments& moments = population.state.moments;
  const std::vector<Record>& records = population.records;
  std::size_t end = population.state.exponents.begin + 1;
  if (end == records.size()) return end;
  const std::vector<double> deviation = moments.deviation();
  const auto radians_of = [&](const Experiment& experiment) {
    const Scales scales = population.likelihood().scales(experiment, moments.mean);
    double width = 0;
    for (std::size_t p = 0; p < deviation.size(); ++p)
      width = std::max(width, deviation[p] * scales.strengths[p]);
    return experiment.time * width;
  };
  const Experiment& first = records[end - 1].experiment;
  const double as_first = kAsManyFringes * radians_of(first);
  for (; end < records.size(); ++end) {
    const Experiment& next = records[end].experiment;
    if (radians_of(next) >
        std::max(radians_allowed(next.shots), next.time >= first.time ? as_first : 0))
      break;
  }
  return end;
}

void MetropolisEngine::update() {
  Population& population = *population_;
  const Exponents exponents = population.state.exponents;
  const LogLikelihood& incoming = history_.incoming(exponents);
  const auto log_likelihood = [&](std::size_t b, double* row) {
    incoming.add(population.batch(b), row);
  };
  if (!population.temper(log_likelihood, population.tempering_floor()))
    report_impossible(population);
  population.charge(static_cast<double>(population.cloud.total()), exponents.begin, exponents.end);
}

Draws MetropolisEngine::pool() const {
  const Cloud& cloud = population_->cloud;
  return draw_stratified(cloud, subsample_size(cloud, kPoolSize),
                         population_->key_for(Purpose::move).child(Purpose::prior));
}

void MetropolisEngine::resample_and_move() {
  Population& population = *population_;
  const Prior& prior = population.prior();
  population.state.fresh_share = 1;
  const auto factors = prior.independent()
                           ? history_.factors(population.state.exponents, prior.size())
                           : std::nullopt;
  if (!factors) return resample_and_move_jointly();
  population.resample();
  note_move(move_separately(population.cloud, prior, *factors, population.state.moments.variance,
                            pool(), population.key_for(Purpose::move)));
}

// Single shots leave a rugged posterior, whose small modes may hold the truth and yet get no
// particle. So the particles are resampled and moved under a lower power of the likelihood, which
// favours small modes, and the weights then make up the difference. For a normal posterior that
// costs a sixth of the effective sample size, in any dimension.
void MetropolisEngine::resample_and_move_jointly() {
  Population& population = *population_;
  SamplerState& state = population.state;
  const std::size_t d = population.prior().free().size();
  const bool few_shots = population.records[state.exponents.end - 1].experiment.shots <= kFewShots;
  const double held_back =
      few_shots && state.exponents.ceiling == 1 ? std::min(0.25, 0.6 / std::sqrt(d)) : 0;
  if (held_back > 0) weigh_by_history(-held_back);
  const Shape before = population.shape();
  population.resample();
  Exponents flattened = state.exponents;
  flattened.current *= 1 - held_back;
  flattened.ceiling *= 1 - held_back;
  // No step size crosses a rugged posterior quickly. Its modes are weighed by the weights, and the
  // next move is near, so a short one that parts the copies does as well.
  const std::uint64_t most_steps = few_shots ? 8 + d : 20 + 4 * d;
  const JointTarget target{&population.prior(), &history_.tempered(flattened), most_steps};
  note_move(move_jointly(population.cloud, target, before, pool(), state.tuning,
                         population.key_for(Purpose::move)));
  if (held_back > 0) weigh_by_history(held_back);
  state.fresh_share =
      state.moments.effective_sample_size / static_cast<double>(population.cloud.total());
}

// Multiplies the weights by the tempered likelihood of all records to the given power.
void MetropolisEngine::weigh_by_history(double power) {
  Population& population = *population_;
  const Cloud& cloud = population.cloud;
  const LogLikelihood& tempered = history_.tempered(population.state.exponents);
  Rows logs(cloud.weights().size());
  for (std::size_t b = 0; b < cloud.blocks(); ++b)
    tempered.add(population.batch(b), &logs[b * kBlock]);
  for (double& value : logs) value = value > -HUGE_VAL ? power * value : value;
  const Tempering tempering(cloud, logs);
  const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, 1, row); };
  if (!tempering.possible() || !population.weigh(factors, tempering.peak()))
    report_impossible(population);
  population.charge(static_cast<double>(cloud.total()), 0, population.state.exponents.end);
}

void MetropolisEngine::note_move(const MoveReport& report) {
  Population& population = *population_;
  SamplerState& state = population.state;
  population.charge(static_cast<double>(population.cloud.total() * report.evaluations), 0,
                    state.exponents.end);
  state.narrowest = report.narrowest;
  // A bad move is forgiven after about four good ones.
  state.worst_mixing = std::min(report.mixing, state.worst_mixing + 0.25 * report.mixing);
  state.moments = moments(population.cloud, state.moments.mean);
}

}  // namespace qhl
