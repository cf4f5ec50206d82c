#pragma once

#include <array>
#include <optional>
#include <vector>

#include "smc/moments.hpp"

namespace qhl {

inline constexpr double kCredibleLevel = 0.95;
/// A local fit of more parameters has only their variances.
inline constexpr std::size_t kMostCovariances = 2000;

/// The ellipsoid (x - mean)^T inverse(covariance) (x - mean) <= radius_squared, over the free
/// parameters.
class Region {
 public:
  enum class Radius {
    normal,      ///< The quantile of chi-square, as in the paper.
    calibrated,  ///< Larger where that would hold too little of the cloud.
    /// For independent draws that are few beside the parameters: Hotelling's quantile. Past
    /// kMostCovariances the correlations are left out, and the radius is calibrated.
    few_draws,
  };
  /// Collective.
  Region(const Cloud& cloud, const Prior& prior, const std::vector<double>& mean, Radius radius);

  [[nodiscard]] double radius_squared() const { return radius_squared_; }
  [[nodiscard]] bool contains(const std::vector<double>& x) const;
  /// Over all parameters, by rows; zero for pinned ones.
  [[nodiscard]] std::optional<std::vector<std::vector<double>>> covariance_matrix() const;

 private:
  std::vector<std::size_t> free_;
  std::vector<double> mean_;
  std::vector<double> variances_;  // of all parameters, if there is no covariance
  std::vector<double> covariance_;
  double radius_squared_;
};

/// The central 95% interval of each parameter, from the weighted particles. Collective.
std::vector<std::array<double, 2>> marginal_intervals(const Cloud& cloud, const Moments& moments);

/// The posterior probability that each parameter is below its value in `x`. For the truth these
/// are uniform if the posterior is calibrated. Collective.
std::vector<double> posterior_ranks(const Cloud& cloud, const std::vector<double>& x);

}  // namespace qhl
