#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "smc/cloud.hpp"

// Global statistics of a cloud. All calls are collective.
namespace qhl {

struct Moments {
  std::vector<double> mean;
  std::vector<double> variance;
  double effective_sample_size = 0;

  [[nodiscard]] std::vector<double> deviation() const;
};

/// Sums are taken about `near`, a guess of the mean, and again if the guess was poor; so a narrow
/// cloud far from the origin loses no digits.
Moments moments(const Cloud& cloud, const std::vector<double>& near);

/// The same sums for code that already has each block at hand.
class MomentSums {
 public:
  explicit MomentSums(const std::vector<double>& near) : near_(near), sums_(2 * near.size() + 2) {}
  /// The weights need not be normalised.
  void add(const double* block, const double* weights);
  /// Collective. Returns the sum of all weights.
  double reduce(const Communicator& ranks);
  /// After reduce(), and once `cloud` has the weights that were added. Collective.
  [[nodiscard]] Moments finish(const Cloud& cloud) const;

 private:
  [[nodiscard]] Moments estimate() const;

  std::vector<double> near_;
  std::vector<ExactSum> sums_;
  std::vector<double> totals_;
};

/// Row-major, over the given parameters.
std::vector<double> covariance(const Cloud& cloud, const std::vector<double>& mean,
                               const std::vector<std::size_t>& parameters);

/// Fills a row with a value for each particle of a block.
using BlockFunction = std::function<void(std::size_t block, double* row)>;

struct Reweighting {
  double normalisation;  ///< The weighted mean of the factors.
  Moments moments;
};

/// Bayes' rule in one pass: multiplies the weights by `factors` and normalises them. If no weight
/// would be left, it changes nothing and returns nothing. `spare` is scratch space.
std::optional<Reweighting> reweight(Cloud& cloud, const BlockFunction& factors,
                                    const std::vector<double>& near, Rows& spare);

/// The weighted mean of `count` rows of values.
std::vector<double> expectation(const Cloud& cloud, std::size_t count, const BlockFunction& values);

/// A weighted quantile of one row of values, known to lie in [lowest, highest].
struct QuantileQuery {
  std::size_t row;
  double probability;
  double lowest;
  double highest;
};

/// By three rounds of histograms, to about 1e-7 of each query's range. `values` fills `count` rows.
std::vector<double> quantiles(const Cloud& cloud, std::size_t count, const BlockFunction& values,
                              std::vector<QuantileQuery> queries);

}  // namespace qhl
