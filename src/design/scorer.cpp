#include "design/scorer.hpp"

#include <algorithm>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/state.hpp"

namespace qhl {
namespace {

constexpr std::size_t kWidestScored = 7;
constexpr std::size_t kScoredOutcomes = 8;
// Entropy alone favours long times, which break the posterior into more modes than particles can
// hold. Variance alone undervalues information that pays off only a few experiments later.
constexpr double kEntropyWeight = 1.5;
// Parameters outside a goal still matter, since the goal's errors depend on theirs.
constexpr double kOutsideGoal = 0.05;
// The work on counts grows with the square of the outcomes.
constexpr std::size_t kMostCountedOutcomes = 32;
// Sampling error makes a smaller share of the variance that is left unreliable.
constexpr double kLeastLeftByCounts = 0.01;
// Likewise after one rare outcome, whose posterior rests on a few particles.
constexpr double kLeastLeftByOutcome = 0.05;
// An outcome this rare adds nothing to a score, and dividing by its chance would add only rounding.
constexpr double kNegligibleChance = 1e-9;
// Added to each outcome's expected count, so that one which never occurs cannot seem free of noise.
constexpr double kSpareCounts = 0.1;

// By free parameter. The Hamiltonian's count as they are. Others have units of their own, so a goal
// that has one counts each parameter by its own variance.
std::vector<double> loss_weights(const DesignContext& context,
                                 const std::vector<double>& covariance) {
  const std::vector<std::size_t>& free = context.model->prior.free();
  const std::vector<std::size_t>& goal = context.options->goal;
  const std::size_t hamiltonian = context.model->parameters.hamiltonian_size();
  const bool relative = !goal.empty() && goal.back() >= hamiltonian;
  std::vector<double> weights(free.size());
  double loss = 0;
  for (std::size_t k = 0; k < free.size(); ++k) {
    const double variance = covariance[k * free.size() + k];
    const bool counts =
        goal.empty() ? free[k] < hamiltonian : std::ranges::binary_search(goal, free[k]);
    if (counts && variance > 0) weights[k] = relative ? 1 / variance : 1;
    loss += weights[k] * variance;
  }
  for (double& weight : weights) weight /= loss > 0 ? loss : 1;
  return weights;
}

double centre(double* values, std::size_t count) {
  const double mean = std::reduce(values, values + count) / static_cast<double>(count);
  for (std::size_t i = 0; i < count; ++i) values[i] -= mean;
  return mean;
}

}  // namespace

Scorer::Scorer(const DesignContext& context, const Draws& subsample,
               const std::vector<double>& covariance)
    : likelihood_(context.likelihood),
      patience_(context.patience),
      aside_(context.options->goal.empty() ? 1 : kOutsideGoal),
      subsample_(&subsample),
      length_((subsample.count + kBlock - 1) / kBlock * kBlock),
      norms_(length_),
      spectra_(likelihood_->spectrum_bytes(), length_ / kBlock) {
  const std::vector<std::size_t>& free = context.model->prior.free();
  const std::size_t d = free.size();
  const std::vector<double> weights = loss_weights(context, covariance);
  // The score's metric is M = diag(weights) + inverse(covariance) / d; in whitened coordinates it
  // is L^T M L, and a square root of that turns them into features.
  const Cholesky whitening = cholesky(covariance, d);
  std::vector<double> metric(d * d);
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j < d; ++j) {
      for (std::size_t k = 0; k < d; ++k) {
        metric[i * d + j] += whitening.factor[k * d + i] * whitening.factor[k * d + j] * weights[k];
      }
    }
    metric[i * d + i] += aside_ / static_cast<double>(d);
  }
  const std::vector<double> root = cholesky(metric, d).factor;

  features_.resize(d * length_);
  Rows centred(d * kBlock);
  Rows white(d * kBlock);
  for (std::size_t start = 0; start < subsample.count; start += kBlock) {
    for (std::size_t k = 0; k < d; ++k) {
      for (std::size_t i = 0; i < kBlock; ++i)
        centred[k * kBlock + i] = subsample.at(start + i, free[k]) - context.moments->mean[free[k]];
    }
    rows::multiply_lower(whitening.inverse, d, centred.data(), white.data());
    const std::size_t count = std::min(kBlock, subsample.count - start);
    for (std::size_t k = 0; k < d; ++k) {
      for (std::size_t j = k; j < d; ++j) {
        for (std::size_t i = 0; i < count; ++i)
          features_[k * length_ + start + i] += root[j * d + k] * white[j * kBlock + i];
      }
    }
  }
  for (std::size_t k = 0; k < d; ++k) {
    double* feature = &features_[k * length_];
    centre(feature, subsample.count);
    for (std::size_t i = 0; i < length_; ++i) norms_[i] += feature[i] * feature[i];
  }
}

bool Scorer::wide(const Experiment& experiment) {
  return outcome_width(experiment.measure) > kWidestScored;
}

Rows Scorer::probabilities(const Experiment& experiment, const Outcomes& outcomes,
                           std::size_t count) {
  const Circuit circuit = likelihood_->compile(
      experiment, outcomes, likelihood_->shares_work() ? Precision::for_shots(1) : Precision());
  Rows result(count * length_);
  for (std::size_t b = 0; b < length_ / kBlock; ++b) {
    patience_.check();
    circuit(
        {subsample_->block(b), std::min(kBlock, subsample_->count - b * kBlock), spectra_.of(b)},
        {&result[b * kBlock], length_});
  }
  return result;
}

// |mean of value * features|^2 for centred values, which it overwrites. Each particle's product
// with itself is left out: it is pure sampling noise, and would favour times that only scramble.
double Scorer::squared_shift(double* values) const {
  double sum = 0;
  for (std::size_t start = 0; start < features_.size(); start += length_) {
    sum += std::pow(rows::dot(values, &features_[start], length_), 2);
  }
  for (std::size_t i = 0; i < length_; ++i) values[i] *= values[i];
  return (sum - rows::dot(values, norms_.data(), length_)) / std::pow(subsample_->count, 2);
}

double Scorer::outcome_gain(double* chances) const {
  const auto count = static_cast<double>(subsample_->count);
  std::fill(chances + subsample_->count, chances + length_, 0.0);
  const double marginal = sum_of_run(chances) / count;
  if (marginal < kNegligibleChance) return 0;
  double information = -marginal * std::log(marginal);
  for (std::size_t start = 0; start < length_; start += kBlock) {
    Row logs{};
    Row positive;
    for (std::size_t i = 0; i < kBlock; ++i) positive[i] = chances[start + i] + 1e-300;
    rows::add_logarithm(1, positive.data(), logs.data());
    information += rows::dot(chances + start, logs.data()) / count;
  }
  const double before = sum_of_run(norms_.data()) / count;
  const double second_moment = rows::dot(chances, norms_.data(), length_) / (count * marginal);
  for (std::size_t i = 0; i < subsample_->count; ++i) chances[i] -= marginal;
  const double after = second_moment - squared_shift(chances) / (marginal * marginal);
  const auto dimension = static_cast<double>(features_.size()) / static_cast<double>(length_);

  return aside_ * kEntropyWeight * 2 * information / dimension -
         marginal * std::log(std::max(kLeastLeftByOutcome, after / before));
}

// The shares of the counts have the covariance S = cov(p) + diag(p) / shots, and explain
// cov(features, p) inverse(S) cov(p, features) of the variance.
double Scorer::gain_of_counts(Rows chances, double shots) const {
  const std::size_t outcomes = chances.size() / length_;
  const auto count = static_cast<double>(subsample_->count);
  const auto run = [&](std::size_t k) { return &chances[k * length_]; };
  std::vector<double> spread(outcomes * outcomes);
  for (std::size_t k = 0; k < outcomes; ++k) {
    std::fill(run(k) + subsample_->count, run(k) + length_, 0.0);
    spread[k * outcomes + k] = (centre(run(k), subsample_->count) + kSpareCounts / shots) / shots;
    for (std::size_t j = 0; j <= k; ++j)
      spread[j * outcomes + k] = spread[k * outcomes + j] +=
          rows::dot(run(k), run(j), length_) / count;
  }
  const std::vector<double> whitening = cholesky(spread, outcomes).inverse;
  std::vector<double> slopes(outcomes);
  double explained = 0;
  for (std::size_t start = 0; start < features_.size(); start += length_) {
    for (std::size_t k = 0; k < outcomes; ++k) {
      slopes[k] = rows::dot(run(k), &features_[start], length_) / count;
      explained += std::pow(
          std::inner_product(slopes.data(), slopes.data() + k + 1, &whitening[k * outcomes], 0.0),
          2);
    }
  }
  return -std::log(std::max(kLeastLeftByCounts, 1 - explained * count / sum_of_run(norms_.data())));
}

double Scorer::sum_of_run(const double* values) const {
  double sum = 0;
  for (std::size_t start = 0; start < length_; start += kBlock) sum += sum_row(values + start);
  return sum;
}

double Scorer::score(const Experiment& experiment, RandomKey key) {
  const std::size_t count = subsample_->count;
  double gain = 0;
  if (!wide(experiment)) {
    const std::size_t outcomes = std::size_t{1} << outcome_width(experiment.measure);
    Rows chances = probabilities(experiment, {}, outcomes);
    if (experiment.shots > kFewShots && outcomes <= kMostCountedOutcomes)
      gain = gain_of_counts(chances, static_cast<double>(experiment.shots));
    for (std::size_t k = 0; k < outcomes; ++k) gain += outcome_gain(&chances[k * length_]);
    return gain;
  }
  // An outcome of many bits would leave all weight on one particle of the subsample. The slope of
  // its log-likelihood gives the shift of the mean to first order, and is well behaved.
  RandomStream random(key);
  Experiment single = experiment;
  single.shots = 1;
  Outcomes outcomes;
  while (outcomes.size() < kScoredOutcomes) {
    outcomes.push_back(
        likelihood_->draw_shots(single, subsample_->particle(random.below(count)), random)
            .begin()
            ->first);
  }
  Rows chances = probabilities(experiment, outcomes, outcomes.size());
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    double* values = &chances[k * length_];
    for (std::size_t i = 0; i < count; ++i) values[i] = std::log(values[i] + 1e-300);
    centre(values, count);
    gain += squared_shift(values) / kScoredOutcomes;
  }
  return gain;
}

}  // namespace qhl
