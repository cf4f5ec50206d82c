#include "smc/fit_engine.hpp"

#include <algorithm>

#include "search/census.hpp"
#include "search/search.hpp"
#include "smc/refit.hpp"
#include "smc/tempering.hpp"

namespace qhl {
namespace {

// A climb's algebra grows with the cube of the parameters. Where the likelihood factorises, moves
// of one parameter at a time are exact and cheap long before that.
constexpr std::size_t kMostSearched = 300;
constexpr std::size_t kMostSearchedFactors = 64;
// Single shots leave peaks that are nearly normal if there are so many for each parameter, and
// those can be found if a scan can cross the prior.
constexpr double kShotsPerParameter = 100;
constexpr double kMostRadians = 1e6;
// The budget of the search is for so many particles, and grows with their number.
constexpr double kUsualParticles = 4000;

// Of the prior in the start, which bounds every weight; and if the search is in doubt.
constexpr double kPriorShare = 0.03;
constexpr double kDoubtfulPriorShare = 0.5;
// Of the start, spread by the roots of the masses, since Laplace's method misjudges some.
constexpr double kEvenShare = 0.1;
// Of a later start, from the search's own peaks, which keeps those that a round has lost.
constexpr double kFirstPeaksShare = 0.2;
// Each component's density is evaluated for every particle.
constexpr std::size_t kMostComponents = 1024;
// A start that leaves this share of the effective sample size covers the posterior.
constexpr double kGoodStart = 0.5;
constexpr std::uint64_t kMostRounds = 5;
// Two rounds agree within so many standard errors. With the largest error, three are within 0.5.
constexpr double kAgreement = 3;
constexpr double kLargestEvidenceError = 0.15;
// Moves go on until a particle's correlation with its start is exp(-kBridgeMixed).
constexpr double kBridgeMixed = 1.5;
constexpr std::uint64_t kSpareMoveSteps = 10;

std::vector<Component> components_on(std::span<const Peak> peaks) {
  double masses = 0;
  double roots = 0;
  for (const Peak& peak : peaks) {
    masses += std::exp(peak.log_mass - peaks[0].log_mass);
    roots += std::exp((peak.log_mass - peaks[0].log_mass) / 2);
  }
  std::vector<Component> components;
  for (const Peak& peak : peaks) {
    const double root = std::exp((peak.log_mass - peaks[0].log_mass) / 2);
    const double share = (1 - kEvenShare) * root * root / masses + kEvenShare * root / roots;
    // Past the limit, a peak gets only the one law that spans it.
    const bool whole = components.size() + peak.cover.size() <= kMostComponents;
    for (const Component& law : std::span(peak.cover).first(whole ? peak.cover.size() : 1))
      components.push_back({share * (whole ? law.weight : 1), law.centre, law.covariance});
  }
  return components;
}

// Roughly the prior, for the particles that come from it.
Component background_of(const Space& space, double weight) {
  const std::size_t d = space.size();
  Component background{weight, Position(d), std::vector<double>(d * d)};
  for (std::size_t k = 0; k < d; ++k) {
    background.centre[k] = (space[k].from + space[k].to) / 2;
    background.covariance[k * d + k] = space[k].width * space[k].width;
  }
  return background;
}

bool factorises(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records) {
  return prior.independent() && std::ranges::all_of(records, [&](const Record& record) {
           return likelihood.factorise(record).has_value();
         });
}

}  // namespace

bool suits_a_search(const Likelihood& likelihood, const Prior& prior,
                    std::span<const Record> records, const std::vector<double>& typical) {
  const std::size_t d = prior.free().size();
  if (d == 0 || d > kMostSearched ||
      (d > kMostSearchedFactors && factorises(likelihood, prior, records)))
    return false;
  double shots = 0;
  for (const Record& record : records) shots += static_cast<double>(record.experiment.shots);
  if (shots > static_cast<double>(kFewShots * records.size())) return true;
  const auto adaptive = [](const Record& record) { return !record.experiment.inversion.empty(); };
  const Experiment& last = records.back().experiment;
  const Scales scales = likelihood.scales(last, typical);
  double radians = 0;
  for (const std::size_t p : prior.free())
    radians = std::max(radians, scales.strengths[p] * prior[p].deviation() * last.time);
  return shots >= kShotsPerParameter * static_cast<double>(d) && radians <= kMostRadians &&
         std::ranges::none_of(records, adaptive);
}

bool FitEngine::advance() {
  SamplerState& state = population_->state;
  if (state.stages == 0 && !state.fit && state.exponents.end == 0 &&
      suits_a_search(population_->likelihood(), population_->prior(), population_->records,
                     state.moments.mean))
    state.fit.emplace();
  if (!state.fit || (fit().search.done && !fit().round)) return fallback_.advance();
  population_->cloud.ranks().agree([&] { prepare(); });
  return fit().round ? sample() : search();
}

void FitEngine::prepare() {
  const Population& population = *population_;
  const Likelihood& likelihood = population.likelihood();
  if (!fit().round && !landscape_)
    landscape_.emplace(likelihood, population.prior(), population.records);
  if (!fit().round || log_likelihood_) return;
  space_.emplace(population.prior(), fit().search.mirrors);
  log_likelihood_.emplace(likelihood, population.records,
                          precision_for(likelihood, population.records));
}

bool FitEngine::search() {
  Population& population = *population_;
  SearchState& state = fit().search;
  const double effort =
      std::max(1.0, static_cast<double>(population.cloud.total()) / kUsualParticles);
  Search(*landscape_, state, {population.setup.key.child(Purpose::search), effort})
      .advance(population.cloud.ranks(), population.setup.step_seconds);
  if (!state.done) return false;

  population.charge(std::round(static_cast<double>(state.operations) / landscape_->operations()), 0,
                    population.records.size());
  // Without a peak the data may be impossible, which the other engine knows how to report.
  if (state.peaks.empty()) {
    hand_over();
    return true;
  }
  // Independent aliases multiply, and are weighed better one parameter at a time. The doubt stays.
  if (!state.agreed && population.prior().free().size() > 1 &&
      factorises(population.likelihood(), population.prior(), population.records)) {
    state.peaks.clear();
    landscape_.reset();
    return true;
  }
  space_.emplace(landscape_->space());
  landscape_.reset();
  fit().peaks = components_on(significant(state.peaks));
  fit().search_agreed = state.agreed || is_broad(state);
  state.peaks.clear();
  begin_round(fit().peaks);
  return true;
}

void FitEngine::hand_over() {
  population_->state.fit.reset();
  population_->state.log_evidence = population_->state.evidence_variance = 0;
  population_->drop_notes();
  population_->draw_prior();
  landscape_.reset();
}

void FitEngine::begin_round(std::vector<Component> start) {
  Round next;
  next.number = fit().round ? round().number + 1 : 0;
  next.prior_share = fit().search.agreed ? kPriorShare : kDoubtfulPriorShare;
  next.shapes = next.start = std::move(start);
  next.shapes.push_back(background_of(*space_, next.prior_share / (1 - next.prior_share)));
  fit().round = std::move(next);
  population_->state.log_evidence = population_->state.evidence_variance = 0;
}

// A step is the draw of the particles, or a rise of the power, or a Metropolis step.
bool FitEngine::sample() {
  Population& population = *population_;
  Bridge bridge(population, *space_, *log_likelihood_, round());
  if (round().attempts > 0 && !round().moving) {
    raise_power(bridge);
    return true;
  }
  if (!(round().moving ? bridge.move() : bridge.draw())) return false;
  population.charge(static_cast<double>(population.cloud.total()), 0, population.records.size());
  population.state.moments = moments(population.cloud, population.state.moments.mean);
  const MixtureMoves& moves = round().moves;
  if (!round().moving ||
      (moves.mixing < kBridgeMixed && moves.steps < kSpareMoveSteps + space_->size()))
    return true;
  round().moving = false;
  if (round().power < 1) return true;

  learn_shapes();
  std::vector<Component> start = round().shapes;
  for (Component peak : fit().peaks) {
    peak.weight *= kFirstPeaksShare;
    start.push_back(std::move(peak));
  }
  begin_round(std::move(start));
  return true;
}

void FitEngine::raise_power(const Bridge& bridge) {
  Population& population = *population_;
  Rows ratios = bridge.log_ratios();
  const Tempering tempering(population.cloud, ratios);
  if (!tempering.possible()) return hand_over();
  const double missing = 1 - round().power;
  const double power = tempering.largest_power(missing, population.tempering_floor());
  const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, power, row); };
  if (!population.weigh(factors, power * tempering.peak())) return hand_over();
  round().power = power < missing ? round().power + power : 1;
  if (round().power == 1 && judge_round(bridge)) return finish();
  learn_shapes();
  population.resample();
  round().moving = true;
  round().moves.steps = 0;
  round().moves.mixing = 0;
}

// Returns whether this round is the last.
bool FitEngine::judge_round(const Bridge& bridge) {
  SamplerState& state = population_->state;
  const auto total = static_cast<double>(population_->cloud.total());
  const double size = state.moments.effective_sample_size;
  EvidenceEstimate now{state.log_evidence, bridge.evidence_error()};
  const bool direct = round().moves.steps == 0 && size >= kGoodStart * total;
  fit().sampling_agreed = direct;
  const std::optional<EvidenceEstimate> previous = std::exchange(fit().previous, now);
  if (previous) {
    const double scatter = std::abs(now.log_evidence - previous->log_evidence) /
                           std::hypot(now.error, previous->error);
    // Few particles cannot be precise, and have a warning of their own.
    fit().sampling_agreed =
        scatter <= kAgreement &&
        (direct || now.error <= std::max(kLargestEvidenceError, 2 / std::sqrt(total)));
    // Tempered particles inherit what the round before failed to learn, which no family shows.
    now.error =
        std::max(1.0, scatter) * (direct ? now.error : std::hypot(now.error, previous->error));
  }
  const bool last =
      fit().sampling_agreed || round().number + 1 >= (fit().search_agreed ? kMostRounds : 2);
  if (last) state.evidence_variance = std::max(0.0, now.error * now.error - (1 / size - 1 / total));
  return last;
}

void FitEngine::learn_shapes() {
  const Cloud& cloud = population_->cloud;
  std::vector<Component> shapes = refitted(cloud, *space_, std::move(round().shapes));
  const std::size_t before = shapes.size();
  shapes = subdivided(cloud, *space_, std::move(shapes), population_->key_for(Purpose::move));
  round().shapes = shapes.size() > before ? refitted(cloud, *space_, std::move(shapes)) : shapes;
}

void FitEngine::finish() {
  Population& population = *population_;
  Cloud& cloud = population.cloud;
  fit().modes = modes_of(cloud, *space_, refitted(cloud, *space_, std::move(round().shapes)));
  const RandomKey key = population.key_for(Purpose::state);
  for (std::size_t i = 0; i < cloud.size() && !space_->mirrors().empty(); ++i) {
    RandomStream random(key, cloud.shard().begin() + i);
    for (const std::size_t k : space_->mirrors())
      cloud.particle(i)[(*space_)[k].parameter * kBlock] *= random.below(2) == 0 ? 1 : -1;
  }
  cloud.pad();
  population.forget_spectra();
  population.state.moments = moments(cloud, population.state.moments.mean);
  population.state.exponents.end = population.records.size();
  population.complete_records();
  population.drop_notes();
  fit().peaks.clear();
  fit().round.reset();
  log_likelihood_.reset();
}

}  // namespace qhl
