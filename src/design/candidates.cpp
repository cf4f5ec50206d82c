#include "design/candidates.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "base/statistics.hpp"
#include "design/time_scales.hpp"

namespace qhl {
namespace {

// One uniform number chooses the kind of a fresh candidate. Below each bound it is:
constexpr double kByGuess = 0.15;    // the particle guess heuristic;
constexpr double kByMode = 0.35;     // timed for one mode, if that is much narrower than the whole;
constexpr double kByWidest = 0.55;   // timed for the widest direction;
constexpr double kByAnyAxis = 0.85;  // timed for any direction. The rest are short.
// A mode below this share of the whole width is narrow. Its width comes from a quartile, which
// overlooks its tails, and so is widened.
constexpr double kNarrowMode = 0.3;
constexpr double kModeWidening = 1.5;

// Candidates are drawn evenly in the logarithm, over ranges that hold the best value with room to
// spare: the score does the choosing.
struct Reach {
  double least;
  double most;
  double draw(RandomStream& random) const { return draw_log_uniform(least, most, random); }
};
// A normal posterior is best served by a time of about half of one over its width.
constexpr Reach kTimesWidth = {0.15, 1};
// A rate shows best near one lifetime, and a frequency a little before. A wide prior has a mean
// lifetime above most of its values, hence the reach downwards.
constexpr Reach kDecayTimes = {0.1, 2};
// In radians: between the crest of a fringe and its slope.
constexpr Reach kAngleSize = {0.05, 0.9};
// Each angle is 0.7 to 1.3 times that size, so that no two parameters are tested alike.
constexpr double kLeastOfSize = 0.7;
constexpr double kSpanOfSize = 0.6;
// In a shorter time than the fastest term needs for this angle, too little happens.
constexpr double kShortestRadians = 0.3;
// That a variation changes a qubit's state; likewise its basis, and a control.
constexpr double kChanceOfChange = 0.5;

// The share that is timed for a decay instead, where a Hamiltonian is learned and where none is.
constexpr double kByDecay = 0.35;
constexpr double kByDecayAlone = 0.85;

// The standard deviations of a variation: of the logarithm of the time and of all angles together,
// and of each angle. A score changes little over less.
constexpr double kStretch = 0.2;
constexpr double kNudge = 0.12;

// The width of a parameter within a mode. A quarter of the pairs from a normal law are within
// 0.45 sigma, and with two modes about half of all pairs share one.
double width_within_mode(const Draws& subsample, std::size_t p) {
  std::vector<double> gaps(subsample.count / 2);
  for (std::size_t i = 0; i < gaps.size(); ++i)
    gaps[i] = std::abs(subsample.at(i, p) - subsample.at(i + gaps.size(), p));
  constexpr double kQuartileOfGaps = 0.45;
  return quantile(gaps, 0.25) / kQuartileOfGaps;
}

}  // namespace

Candidates::Candidates(const DesignContext& context, const Draws& subsample,
                       const std::vector<double>& covariance)
    : context_(&context), subsample_(&subsample), covariance_(&covariance) {
  const DesignOptions& options = *context.options;
  const Experiment usual = options.experiment(*context.model, 1, context.key);
  Scales scales = context.likelihood->scales(usual, context.moments->mean);
  const Scales elsewhere = context.likelihood->scales(usual, subsample.particle(0));
  for (const std::size_t p : context.model->prior.free()) {
    const double strength = scales.strengths[p];
    if (p >= context.model->parameters.hamiltonian_size() ||
        (strength == 0 && !options.chooses_controls()))
      continue;
    turned_.push_back(p);
    mode_widths_.push_back(width_within_mode(subsample, p));
    linear_ &= strength > 0 && std::abs(elsewhere.strengths[p] - strength) <= 1e-12 * strength;
  }
  if (!options.chooses_controls()) pace_ = pace_of(usual, std::move(scales));
}

std::shared_ptr<const Candidates::Pace> Candidates::pace_of(const Experiment& experiment) const {
  return pace_ ? pace_
               : pace_of(experiment,
                         context_->likelihood->scales(experiment, context_->moments->mean));
}

std::shared_ptr<const Candidates::Pace> Candidates::pace_of(const Experiment& experiment,
                                                            Scales scales) const {
  const auto pace = std::make_shared<Pace>();
  const std::vector<std::size_t>& free = context_->model->prior.free();
  const auto place = [&](std::size_t p) {
    return std::ranges::lower_bound(free, p) - free.begin();
  };
  std::vector<double> energies;
  for (std::size_t k = 0; k < turned_.size(); ++k) {
    const std::size_t p = turned_[k];
    for (const std::size_t q : turned_)
      energies.push_back((*covariance_)[place(p) * free.size() + place(q)] * scales.strengths[p] *
                         scales.strengths[q]);
    pace->mode_width = std::max(pace->mode_width, mode_widths_[k] * scales.strengths[p]);
  }
  for (const double variance : diagonalise(energies, turned_.size()).values) {
    if (variance > 0) pace->widths.push_back(std::sqrt(variance));
  }
  pace->fastest = std::max(scales.norm, fastest_decay(scales));
  if (pace->fastest == 0) pace->fastest = 1;  // nothing happens, so any time will do
  // With only noise terms to learn, the evolution itself sets the scale of time.
  if (pace->widths.empty()) pace->widths.push_back(pace->fastest);
  pace->limit = std::min(settling_time(scales), context_->likelihood->longest_time(experiment));
  pace->useful = std::min({context_->options->max_time, useful_time(scales), pace->limit});
  pace->scales = std::move(scales);
  return pace;
}

// Sets the angles, and returns the time.
double Candidates::guess(Candidate& candidate, RandomStream& random) const {
  const Pace& pace = *candidate.pace;
  const std::vector<double> first = subsample_->particle(random.below(subsample_->count));
  const std::vector<double> second = subsample_->particle(random.below(subsample_->count));
  const double distance = energy_between(first, second, pace.scales);
  const double time = std::min(pace.useful, 1 / std::max(pace.widths.front(), distance));
  for (std::size_t k = 0; k < turned_.size(); ++k) {
    const std::size_t p = turned_[k];
    candidate.angles[k] = (first[p] - context_->moments->mean[p]) * pace.scales.strengths[p] * time;
  }
  return time;
}

double Candidates::time_for_width(const Pace& pace, double choice, RandomStream& random) const {
  double width =
      choice < kByWidest ? pace.widths.back() : pace.widths[random.below(pace.widths.size())];
  if (choice < kByMode && pace.mode_width > 0 && pace.mode_width < kNarrowMode * width)
    width = kModeWidening * pace.mode_width;
  const double time = std::min(pace.useful, 1 / width) * kTimesWidth.draw(random);
  // Terms that do not commute also show at times far below one over the width.
  return choice > kByAnyAxis
             ? draw_log_uniform(std::min(time, kShortestRadians / pace.fastest), time, random)
             : time;
}

std::optional<double> Candidates::time_for_decay(const Pace& pace, RandomStream& random) const {
  const std::vector<double> rates =
      turned_.empty() ? decay_rates(pace.scales) : pace.scales.jump_rates;
  if (rates.empty() || random.uniform() > (turned_.empty() ? kByDecayAlone : kByDecay))
    return std::nullopt;
  const double rate = rates[random.below(rates.size())];
  return std::min(pace.useful, kDecayTimes.draw(random) / rate);
}

Candidates::Candidate Candidates::fresh(RandomKey key) const {
  Candidate candidate{context_->options->experiment(*context_->model, 1, key),
                      std::vector<double>(turned_.size()),
                      {}};
  candidate.pace = pace_of(candidate.experiment);
  RandomStream random(key, 1);
  const double choice = random.uniform();
  if (choice < kByGuess) {
    finish(candidate, guess(candidate, random));
    return candidate;
  }
  const double time = time_for_width(*candidate.pace, choice, random);
  const double size = kAngleSize.draw(random);
  for (double& angle : candidate.angles)
    angle =
        size * (random.uniform() < 0.5 ? -1 : 1) * (kLeastOfSize + kSpanOfSize * random.uniform());
  finish(candidate, time_for_decay(*candidate.pace, random).value_or(time));
  return candidate;
}

Candidates::Candidate Candidates::varied(Candidate candidate, RandomKey key) const {
  RandomStream random(key, 1);
  const DesignOptions& options = *context_->options;
  Experiment& experiment = candidate.experiment;
  const double time = experiment.time * std::exp(kStretch * random.normal());
  const double stretch = std::exp(kStretch * random.normal());
  for (double& angle : candidate.angles) angle = stretch * angle + kNudge * random.normal();
  const std::size_t qubit = random.below(context_->model->qubits());
  if (options.prepare == kAny && random.uniform() < kChanceOfChange)
    experiment.prepare[qubit] = kProductStates[random.below(kProductStates.size())];
  if (options.measure == kAny && random.uniform() < kChanceOfChange)
    experiment.measure[qubit] = kBases[random.below(kMeasuringBases)];
  if (options.chooses_controls() && random.uniform() < kChanceOfChange) {
    options.vary_control(experiment, random);
    candidate.pace = pace_of(experiment);
  }
  finish(candidate, time);
  return candidate;
}

// Sets the time and the inversion.
void Candidates::finish(Candidate& candidate, double time) const {
  Experiment& experiment = candidate.experiment;
  const DesignOptions& options = *context_->options;
  options.set_time(experiment, options.allowed_time(time, candidate.pace->limit));
  if (!options.inverts) return;
  experiment.inversion = context_->moments->mean;
  experiment.inversion.resize(context_->model->parameters.hamiltonian_size());
  for (std::size_t k = 0; k < turned_.size(); ++k) {
    const std::size_t p = turned_[k];
    const double strength = candidate.pace->scales.strengths[p];
    double& value = experiment.inversion[p];
    if (strength > 0) value += candidate.angles[k] / (strength * experiment.time);
    // A formula such as sqrt(x) need not have a value outside the prior.
    const Marginal& prior = context_->model->prior[p];
    if (!linear_) value = std::clamp(value, prior.lowest, prior.highest);
  }
}

}  // namespace qhl
