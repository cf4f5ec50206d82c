#include "smc/tempering.hpp"

#include <algorithm>
#include <array>

#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"

namespace qhl {
namespace {

// A particle this light must not set the peak, or all that have weight could underflow below it.
constexpr double kDeadWeight = 1e-280;
// Of the sample that survives any power at all, a step keeps at most this, so that it gets on.
constexpr double kShareOfSurvivors = 0.75;
// The power is found by quartering, and then by bisecting its logarithm to within a fifth.
constexpr double kCoarseFactor = 4;
constexpr std::array kFineFactors = {2.0, 1.41, 1.19};

}  // namespace

Tempering::Tempering(const Cloud& cloud, Rows& log_likelihood)
    : cloud_(&cloud), below_peak_(&log_likelihood) {
  for (std::size_t i = 0; i < log_likelihood.size(); ++i) {
    if (cloud.weights()[i] < kDeadWeight) log_likelihood[i] = -HUGE_VAL;
    peak_ = std::isnan(log_likelihood[i]) ? HUGE_VAL : std::max(peak_, log_likelihood[i]);
  }
  peak_ = cloud.ranks().max(peak_);
  if (!possible()) return;
  for (double& value : log_likelihood) value -= peak_;
}

void Tempering::factors(std::size_t block, double power, double* row) const {
  for (std::size_t i = 0; i < kBlock; ++i) row[i] = power * (*below_peak_)[block * kBlock + i];
  rows::exponentiate(row);
}

double Tempering::effective_sample_size(double power) const {
  std::vector<ExactSum> sums(2);
  Row weights;
  for (std::size_t b = 0; b < cloud_->blocks(); ++b) {
    factors(b, power, weights.data());
    rows::multiply(cloud_->weights(b), weights.data());
    sums[0].add(sum_row(weights.data()));
    sums[1].add(rows::dot(weights.data(), weights.data()));
  }
  const std::vector<double> totals = cloud_->ranks().sum(std::move(sums));
  return totals[1] > 0 ? totals[0] / totals[1] * totals[0] : 1;
}

double Tempering::largest_power(double most, double floor) const {
  if (effective_sample_size(most) >= floor) return most;
  // Particles of zero likelihood go at any power, and may alone take the cloud below the floor.
  constexpr double kTiny = 1e-200;
  floor = std::min(floor, kShareOfSurvivors * effective_sample_size(kTiny));
  if (effective_sample_size(most) >= floor) return most;
  double power = most / kCoarseFactor;
  while (power > kTiny && effective_sample_size(power) < floor) power /= kCoarseFactor;
  for (const double factor : kFineFactors) {
    if (effective_sample_size(power * factor) >= floor) power *= factor;
  }
  return power;
}

}  // namespace qhl
