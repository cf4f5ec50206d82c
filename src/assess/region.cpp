#include "assess/region.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "base/rows.hpp"
#include "base/statistics.hpp"

namespace qhl {

Region::Region(const Cloud& cloud, const Prior& prior, const std::vector<double>& mean,
               Radius radius)
    : free_(prior.free()),
      mean_(mean),
      radius_squared_(chi_square_quantile(static_cast<double>(free_.size()), kCredibleLevel)) {
  const std::size_t d = free_.size();
  const bool diagonal = radius == Radius::few_draws && mean.size() > kMostCovariances;
  if (diagonal) {
    variances_ = moments(cloud, mean).variance;
  } else {
    covariance_ = covariance(cloud, mean, free_);
    if (radius == Radius::few_draws)
      radius_squared_ = hotelling_quantile(static_cast<double>(d),
                                           static_cast<double>(cloud.total()), kCredibleLevel);
    if (radius != Radius::calibrated) return;
  }
  const std::vector<double> whitening =
      diagonal ? std::vector<double>() : cholesky(covariance_, d).inverse;
  Rows centred(d * kBlock);
  Rows white(diagonal ? 0 : d * kBlock);
  const auto distances = [&](std::size_t b, double* row) {
    for (std::size_t k = 0; k < d; ++k) {
      const double scale = diagonal ? 1 / std::sqrt(variances_[free_[k]]) : 1;
      for (std::size_t i = 0; i < kBlock; ++i)
        centred[k * kBlock + i] = scale * (cloud.block(b)[free_[k] * kBlock + i] - mean[free_[k]]);
    }
    if (!diagonal) rows::multiply_lower(whitening, d, centred.data(), white.data());
    rows::squared_lengths(diagonal ? centred.data() : white.data(), d, row);
  };
  const double markov_bound = static_cast<double>(d) / (1 - kCredibleLevel);
  radius_squared_ = std::max(
      radius_squared_, quantiles(cloud, 1, distances, {{0, kCredibleLevel, 0, markov_bound}})[0]);
}

bool Region::contains(const std::vector<double>& x) const {
  const std::size_t d = free_.size();
  double distance = 0;
  if (!variances_.empty()) {
    for (const std::size_t p : free_) distance += std::pow(x[p] - mean_[p], 2) / variances_[p];
    return distance <= radius_squared_;
  }
  const std::vector<double> whitening = cholesky(covariance_, d).inverse;
  for (std::size_t i = 0; i < d; ++i) {
    if (covariance_[i * d + i] == 0 && x[free_[i]] != mean_[free_[i]]) return false;
    double white = 0;
    for (std::size_t j = 0; j <= i; ++j)
      white += whitening[i * d + j] * (x[free_[j]] - mean_[free_[j]]);
    distance += white * white;
  }
  return distance <= radius_squared_;
}

std::optional<std::vector<std::vector<double>>> Region::covariance_matrix() const {
  if (!variances_.empty()) return std::nullopt;
  std::vector matrix(mean_.size(), std::vector<double>(mean_.size()));
  for (std::size_t i = 0; i < free_.size(); ++i) {
    for (std::size_t j = 0; j < free_.size(); ++j)
      matrix[free_[i]][free_[j]] = covariance_[i * free_.size() + j];
  }
  return matrix;
}

std::vector<std::array<double, 2>> marginal_intervals(const Cloud& cloud, const Moments& moments) {
  const std::size_t d = cloud.dimension();
  const double tail = (1 - kCredibleLevel) / 2;
  std::vector<QuantileQuery> queries;
  for (std::size_t p = 0; p < d; ++p) {
    const double reach = std::sqrt(moments.variance[p] / tail);  // by Chebyshev's inequality
    queries.push_back({p, tail, -reach, reach});
    queries.push_back({p, 1 - tail, -reach, reach});
  }
  const auto centred = [&](std::size_t b, double* out) {
    for (std::size_t p = 0; p < d; ++p) {
      const double mean = moments.mean[p];
      std::transform(cloud.block(b) + p * kBlock, cloud.block(b) + (p + 1) * kBlock,
                     out + p * kBlock, [&](double x) { return x - mean; });
    }
  };
  const std::vector<double> found = quantiles(cloud, d, centred, queries);
  std::vector<std::array<double, 2>> intervals(d);
  for (std::size_t p = 0; p < d; ++p)
    intervals[p] = {moments.mean[p] + found[2 * p], moments.mean[p] + found[2 * p + 1]};
  return intervals;
}

std::vector<double> posterior_ranks(const Cloud& cloud, const std::vector<double>& x) {
  return expectation(cloud, x.size(), [&](std::size_t b, double* below) {
    for (std::size_t j = 0; j < x.size() * kBlock; ++j)
      below[j] = cloud.block(b)[j] < x[j / kBlock] ? 1 : 0;
  });
}

}  // namespace qhl
