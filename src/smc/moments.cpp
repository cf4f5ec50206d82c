#include "smc/moments.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"

namespace qhl {

std::vector<double> Moments::deviation() const {
  std::vector<double> result = variance;
  for (double& value : result) value = std::sqrt(value);
  return result;
}

void MomentSums::add(const double* block, const double* weights) {
  add_moment_sums(block, weights, near_, sums_.data());
}

double MomentSums::reduce(const Communicator& ranks) {
  totals_ = ranks.sum(sums_);
  if (!std::all_of(totals_.begin(), totals_.end(), [](double x) { return std::isfinite(x); })) {
    fail(Fault::internal, "a weight or a particle is not a finite number");
  }
  return totals_[0];
}

Moments MomentSums::estimate() const {
  // Of a block's sums, at any vector width. Equal particles must have no variance at all.
  constexpr double kRoundingOfSums = 1e-13;
  Moments result{near_, near_, totals_[0] / totals_[1] * totals_[0]};
  for (std::size_t p = 0; p < near_.size(); ++p) {
    const double shift = totals_[2 + 2 * p] / totals_[0];
    result.mean[p] += shift;
    const double variance = totals_[3 + 2 * p] / totals_[0] - shift * shift;
    result.variance[p] = variance > kRoundingOfSums * shift * shift ? variance : 0;
  }
  return result;
}

Moments MomentSums::finish(const Cloud& cloud) const {
  Moments result = estimate();
  bool cancelled = totals_[0] < 1e-100;  // the squares of such weights underflow
  for (std::size_t p = 0; p < near_.size(); ++p) {
    cancelled |= std::pow(result.mean[p] - near_[p], 2) > 1e4 * result.variance[p];
  }
  if (!cancelled) return result;
  MomentSums again(result.mean);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) again.add(cloud.block(b), cloud.weights(b));
  again.reduce(cloud.ranks());
  return again.estimate();
}

Moments moments(const Cloud& cloud, const std::vector<double>& near) {
  MomentSums sums(near);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) sums.add(cloud.block(b), cloud.weights(b));
  sums.reduce(cloud.ranks());
  return sums.finish(cloud);
}

std::vector<double> covariance(const Cloud& cloud, const std::vector<double>& mean,
                               const std::vector<std::size_t>& parameters) {
  const std::size_t size = parameters.size();
  std::vector<ExactSum> sums(size * (size + 1) / 2);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    add_covariance_sums(cloud.block(b), cloud.weights(b), mean, parameters, sums.data());
  }
  const std::vector<double> lower = cloud.ranks().sum(std::move(sums));
  std::vector<double> result(size * size);
  auto next = lower.begin();
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) result[i * size + j] = result[j * size + i] = *next++;
  }
  return result;
}

std::optional<Reweighting> reweight(Cloud& cloud, const BlockFunction& factors,
                                    const std::vector<double>& near, Rows& spare) {
  spare.resize(cloud.weights().size());
  MomentSums sums(near);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    double* updated = &spare[b * kBlock];
    factors(b, updated);
    std::fill(updated + cloud.count(b), updated + kBlock, 0.0);
    rows::multiply(cloud.weights(b), updated);
    sums.add(cloud.block(b), updated);
  }
  const double total = sums.reduce(cloud.ranks());
  if (!(total > 1e-300)) return std::nullopt;
  scale_rows(1 / total, spare);
  cloud.weights().swap(spare);
  return Reweighting{total, sums.finish(cloud)};
}

std::vector<double> expectation(const Cloud& cloud, std::size_t count,
                                const BlockFunction& values) {
  std::vector<ExactSum> sums(count);
  Rows block(count * kBlock);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    values(b, block.data());
    for (std::size_t k = 0; k < count; ++k)
      sums[k].add(rows::dot(cloud.weights(b), &block[k * kBlock]));
  }
  return cloud.ranks().sum(std::move(sums));
}

std::vector<double> quantiles(const Cloud& cloud, std::size_t count, const BlockFunction& values,
                              std::vector<QuantileQuery> queries) {
  constexpr std::size_t kBins = 256;  // the first and the last are outside the range
  constexpr double kWholeMass = 0x1p62;
  Rows block(count * kBlock);
  std::array<std::int64_t, kBlock> masses{};
  for (int round = 0; round < 3; ++round) {
    std::vector<std::uint64_t> histograms(queries.size() * kBins);
    for (std::size_t b = 0; b < cloud.blocks(); ++b) {
      values(b, block.data());
      for (std::size_t i = 0; i < kBlock; ++i)
        masses[i] = static_cast<std::int64_t>(cloud.weights(b)[i] * kWholeMass);
      for (std::size_t q = 0; q < queries.size(); ++q) {
        add_to_histogram(&block[queries[q].row * kBlock], masses.data(), queries[q].lowest,
                         queries[q].highest, {&histograms[q * kBins], kBins});
      }
    }
    cloud.ranks().sum(std::span(histograms));
    for (std::size_t q = 0; q < queries.size(); ++q) {
      QuantileQuery& query = queries[q];
      std::size_t bin = 1;
      std::uint64_t below = histograms[q * kBins];
      for (; bin + 2 < kBins; ++bin) {
        below += histograms[q * kBins + bin];
        if (static_cast<double>(below) >= query.probability * kWholeMass) break;
      }
      const double width = (query.highest - query.lowest) / (kBins - 2);
      query.lowest += width * static_cast<double>(bin - 1);
      query.highest = query.lowest + width;
    }
  }
  std::vector<double> result(queries.size());
  for (std::size_t q = 0; q < queries.size(); ++q)
    result[q] = std::midpoint(queries[q].lowest, queries[q].highest);
  return result;
}

}  // namespace qhl
