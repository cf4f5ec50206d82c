#include "smc/metropolis_engine.hpp"

#include <algorithm>
#include <utility>

#include "smc/impossible.hpp"
#include "smc/tempering.hpp"

namespace qhl {
namespace {

// The radians across the cloud that a record of a batch may have. Well-measured curves may have a
// few fringes; single shots may not.
double radians_allowed(std::uint64_t shots) {
  constexpr double kOfOneShot = 0.3;
  constexpr double kOfManyShots = 10;
  return std::min(kOfManyShots, kOfOneShot * std::sqrt(static_cast<double>(shots)));
}

// Holding back a power c / sqrt(d) leaves about exp(-c^2 / 2) of the effective sample size, which
// is five sixths. In few dimensions the weights' tail is heavier than that says, hence the cap.
double share_to_hold_back(std::size_t dimension) {
  constexpr double kOverRootOfDimension = 0.6;
  constexpr double kMostHeldBack = 0.25;
  return std::min(kMostHeldBack, kOverRootOfDimension / std::sqrt(dimension));
}

// The steps that a random walk needs grow with the dimension. No step size crosses the rugged
// posterior of few shots quickly. Its modes are weighed by the weights, and the next move is near,
// so a short one that parts the copies does as well.
std::uint64_t most_joint_steps(std::size_t dimension, bool rugged) {
  struct StepLimit {
    std::uint64_t fixed;
    std::uint64_t per_parameter;
  };
  constexpr StepLimit kRugged = {8, 1};
  constexpr StepLimit kSmooth = {20, 4};
  const StepLimit limit = rugged ? kRugged : kSmooth;
  return limit.fixed + limit.per_parameter * dimension;
}

// A record may have this many times the fringes of the first in its batch, which must come in
// anyway.
constexpr double kAsManyFringes = 1.05;
// The particles whose differences are the proposals.
constexpr std::size_t kPoolSize = 256;
// A bad move is forgiven after about four good ones.
constexpr double kForgivenByMove = 0.25;

}  // namespace

bool MetropolisEngine::advance() {
  Population& population = *population_;
  Exponents& exponents = population.state.exponents;
  std::optional<StageProgress>& stage = population.state.stage;
  if (!stage) {
    if (exponents.begin == exponents.end) exponents.end = batch_end();
    stage.emplace();
  }
  if (!stage->weighed && !update()) return false;
  const bool resamples = std::exchange(stage->weighed, true) || population.needs_resampling();
  if (resamples && !resample_and_move(*stage)) return false;
  stage.reset();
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

void MetropolisEngine::give_up() {
  population_->state.stage.reset();
  report_impossible(*population_);
}

std::optional<Rows> MetropolisEngine::evaluate(const LogLikelihood& log_likelihood) {
  constexpr std::size_t kValue = Population::kFirstNote;
  Population& population = *population_;
  population.keep_notes(kValue + 1);
  const auto add = [&](std::size_t b) {
    log_likelihood.add(population.batch(b), population.notes_of(b, kValue));
  };
  if (!population.pass(add)) return std::nullopt;
  Rows values(population.cloud.weights().size());
  for (std::size_t b = 0; b < population.cloud.blocks(); ++b)
    std::copy_n(population.notes_of(b, kValue), kBlock, &values[b * kBlock]);
  population.drop_notes();
  return values;
}

bool MetropolisEngine::update() {
  Population& population = *population_;
  const Exponents exponents = population.state.exponents;
  const std::optional<Rows> values = evaluate(history_.incoming(exponents));
  if (!values) return false;
  const auto copy = [&](std::size_t b, double* row) {
    std::copy_n(&(*values)[b * kBlock], kBlock, row);
  };
  if (!population.temper(copy, population.tempering_floor())) give_up();
  population.charge(static_cast<double>(population.cloud.total()), exponents.begin, exponents.end);
  return true;
}

Draws MetropolisEngine::pool() const {
  const Cloud& cloud = population_->cloud;
  return draw_stratified(cloud, subsample_size(cloud, kPoolSize),
                         population_->key_for(Purpose::move).child(Purpose::prior));
}

bool MetropolisEngine::few_shots() const {
  return population_->records[population_->state.exponents.end - 1].experiment.shots <= kFewShots;
}

std::optional<std::vector<std::vector<Factor>>> MetropolisEngine::factors() {
  const Prior& prior = population_->prior();
  if (!prior.independent()) return std::nullopt;
  return history_.factors(population_->state.exponents, prior.size());
}

// Single shots leave a rugged posterior, whose small modes may hold the truth and yet get no
// particle. So for joint moves the particles are resampled and moved under a lower power of the
// likelihood, which favours small modes, and the weights then make up the difference.
bool MetropolisEngine::resample_and_move(StageProgress& stage) {
  Population& population = *population_;
  SamplerState& state = population.state;
  const auto separate = factors();
  if (!stage.moves) {
    if (!separate && few_shots() && state.exponents.ceiling == 1) {
      stage.held_back = share_to_hold_back(population.prior().free().size());
      if (!hold_back(stage.held_back)) return false;
    }
    stage.moves.emplace();
    if (stage.held_back > 0)
      std::tie(stage.moves->passes, stage.moves->mixing) = std::pair(1, std::vector{0.0});
    if (!separate) stage.moves->shape = population.shape();
    population.resample();
    stage.moves->pool = pool();
  }
  const std::optional<MoveReport> report =
      separate ? move_separately(population, *separate, *stage.moves) : move_all_at_once(stage);
  if (!report) return false;
  note_move(*report);
  if (stage.held_back > 0) give_back(stage.held_back);
  population.drop_notes();
  state.fresh_share = separate ? 1
                               : state.moments.effective_sample_size /
                                     static_cast<double>(population.cloud.total());
  return true;
}

std::optional<MoveReport> MetropolisEngine::move_all_at_once(StageProgress& stage) {
  Population& population = *population_;
  const std::size_t d = population.prior().free().size();
  Exponents flattened = population.state.exponents;
  flattened.current *= 1 - stage.held_back;
  flattened.ceiling *= 1 - stage.held_back;
  const std::uint64_t most_steps = most_joint_steps(d, few_shots());
  return move_jointly(population, {&population.prior(), &history_.tempered(flattened), most_steps},
                      stage.moves.value());
}

// Takes a share of the likelihood's power out of the weights. The same pass over the records gives
// the moves their first densities.
bool MetropolisEngine::hold_back(double share) {
  Population& population = *population_;
  const std::optional<Rows> logs = evaluate(history_.tempered(population.state.exponents));
  if (!logs) return false;
  weigh_by(*logs, -share);
  population.keep_notes(kJointNotes);
  for (std::size_t b = 0; b < population.cloud.blocks(); ++b) {
    double* density = population.notes_of(b, kLogDensity);
    population.prior().log_density(population.cloud.block(b), density);
    for (std::size_t i = 0; i < kBlock; ++i) density[i] += (1 - share) * (*logs)[b * kBlock + i];
  }
  return true;
}

// The moves have left their densities in the notes.
void MetropolisEngine::give_back(double share) {
  Population& population = *population_;
  Rows logs(population.cloud.weights().size());
  for (std::size_t b = 0; b < population.cloud.blocks(); ++b) {
    double* row = &logs[b * kBlock];
    population.prior().log_density(population.cloud.block(b), row);
    const double* density = population.notes_of(b, kLogDensity);
    for (std::size_t i = 0; i < kBlock; ++i) row[i] = density[i] - row[i];
  }
  weigh_by(std::move(logs), share / (1 - share));
}

void MetropolisEngine::weigh_by(Rows logs, double power) {
  Population& population = *population_;
  for (double& value : logs) value = value > -HUGE_VAL ? power * value : -HUGE_VAL;
  const Tempering tempering(population.cloud, logs);
  const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, 1, row); };
  if (!tempering.possible() || !population.weigh(factors, tempering.peak())) give_up();
}

void MetropolisEngine::note_move(const MoveReport& report) {
  Population& population = *population_;
  SamplerState& state = population.state;
  population.charge(static_cast<double>(population.cloud.total() * report.evaluations), 0,
                    state.exponents.end);
  state.narrowest = report.narrowest;
  state.worst_mixing =
      std::min(report.mixing, state.worst_mixing + kForgivenByMove * report.mixing);
  state.moments = moments(population.cloud, state.moments.mean);
}

}  // namespace qhl
