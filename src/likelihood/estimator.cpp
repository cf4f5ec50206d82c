#include "likelihood/estimator.hpp"

#include <algorithm>
#include <numeric>

#include "base/random_rows.hpp"

namespace qhl {
namespace {

using Method = LikelihoodOptions::Method;

// The variance of one shot, hedged so that a run of equal results does not look certain.
double hedged_variance(double hits, double samples) {
  const double p = (hits + 1) / (samples + 2);
  return p * (1 - p);
}

}  // namespace

double LikelihoodOptions::effort_for(std::uint64_t shots) const {
  const auto count = static_cast<double>(shots);
  if (shots == 1 || exact()) return 1;
  // Gaussian errors are independent between outcomes, so they do not cancel as multinomial ones do.
  return method == Method::gaussian ? count * count : std::ceil(10 * count / most_samples());
}

double LikelihoodOptions::most_samples() const {
  if (method == Method::sampled) return static_cast<double>(samples);
  return method == Method::adaptive ? std::ceil(0.25 / (tolerance * tolerance)) : 1;
}

Estimator::Estimator(const Record& record, LikelihoodOptions options, Sources sources,
                     double effort)
    : record_(&record),
      outcomes_(outcomes_of(record.counts)),
      options_(std::move(options)),
      outside_(sources.outside),
      effort_(effort * options_.effort_for(record.experiment.shots)),
      exact_(outcomes_.size() * kBlock),
      scratch_(exact_.size()) {
  if (outside_ == nullptr) circuit_ = sources.likelihood->compile(record.experiment, outcomes_);
}

// A multinomial draw, as one binomial draw per outcome from the shots that are left.
void Estimator::draw(const Batch& batch, RandomKey key, std::uint64_t block, const Row& samples,
                     double* hits) {
  if (outside_ != nullptr)
    return outside_->count_hits({&record_->experiment, &outcomes_, batch, samples.data()}, hits);
  rows::binomial(key, block, samples.data(), exact_.data(), hits);
  if (outcomes_.size() == 1) return;
  Row left = samples;
  Row rest;
  rest.fill(1);
  Row chance;
  for (std::size_t k = 1; k < outcomes_.size(); ++k) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      left[i] -= hits[(k - 1) * kBlock + i];
      rest[i] -= exact_[(k - 1) * kBlock + i];
      chance[i] = std::min(1.0, exact_[k * kBlock + i] / std::max(rest[i], 1e-300));
    }
    rows::binomial(key.child(k), block, left.data(), chance.data(), hits + k * kBlock);
  }
}

void Estimator::sample(const Batch& batch, RandomKey key, std::uint64_t block, double* hits,
                       Row& total) {
  const bool adaptive = options_.method == Method::adaptive;
  const double goal = options_.tolerance * options_.tolerance / effort_;
  total.fill(0);
  std::fill_n(
      total.begin(), batch.count,
      adaptive ? std::ceil(1 / std::sqrt(goal)) : effort_ * static_cast<double>(options_.samples));
  draw(batch, key, block, total, hits);
  for (std::uint64_t round = 1; adaptive; ++round) {
    Row more{};
    for (std::size_t i = 0; i < batch.count; ++i) {
      for (std::size_t k = 0; k < outcomes_.size(); ++k) {
        const double needed = hedged_variance(hits[k * kBlock + i], total[i]) / goal;
        more[i] = std::max(more[i], std::ceil(needed - total[i]));
      }
      // Small requests would only add rounds.
      if (more[i] > 0) more[i] = std::max(more[i], std::ceil(total[i] / 16));
    }
    if (*std::max_element(more.begin(), more.end()) == 0) break;
    draw(batch, key.child(Purpose::estimate).child(round), block, more, scratch_.data());
    for (std::size_t j = 0; j < scratch_.size(); ++j) hits[j] += scratch_[j];
    for (std::size_t i = 0; i < kBlock; ++i) total[i] += more[i];
  }
}

std::uint64_t Estimator::estimate(const Batch& batch, RandomKey key, std::uint64_t block,
                                  double* probabilities, double* variance) {
  if (circuit_) circuit_(batch, {exact_.data()});
  const bool gaussian = options_.method == Method::gaussian;
  const double sigma = options_.sigma / std::sqrt(effort_);
  Row total{};
  if (gaussian) {
    rows::normal(key, block, outcomes_.size(), scratch_.data());
    for (std::size_t j = 0; j < exact_.size(); ++j) {
      probabilities[j] = std::min(1.0, std::max(0.0, exact_[j] + sigma * scratch_[j]));
    }
  } else {
    sample(batch, key, block, probabilities, total);
  }
  Row share;
  for (std::size_t i = 0; i < kBlock; ++i) share[i] = 1 / std::max(total[i], 1.0);
  std::fill_n(variance, kBlock, 0.0);
  const bool single = record_->experiment.shots == 1;
  double* row = probabilities;
  for (const auto& entry : record_->counts) {
    const auto count = static_cast<double>(entry.second);
    for (std::size_t i = 0; i < kBlock; ++i) {
      if (!gaussian) row[i] *= share[i];
      const double own = gaussian ? sigma * sigma : row[i] * (1 - row[i]) * share[i];
      variance[i] += single ? own : own * count * count / std::max(row[i] * row[i], 1e-30);
    }
    row += kBlock;
  }
  // The covariances of a multinomial draw lower the variance of the product.
  for (std::size_t i = 0; !single && !gaussian && i < kBlock; ++i) {
    double cross = std::pow(static_cast<double>(record_->experiment.shots), 2);
    for (const auto& entry : record_->counts)
      cross -= std::pow(static_cast<double>(entry.second), 2);
    variance[i] = std::max(0.0, variance[i] - cross * share[i]);
  }
  return gaussian ? batch.count
                  : static_cast<std::uint64_t>(std::accumulate(total.begin(), total.end(), 0.0));
}

}  // namespace qhl
