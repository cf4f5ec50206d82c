#include "base/combinations.hpp"

#include <cmath>

#include "base/linear_algebra.hpp"

namespace qhl {

std::vector<std::size_t> in_narrow_combinations(const std::vector<double>& covariance,
                                                std::size_t size, double limit) {
  constexpr double kLeastShare = 0.01;  // a coefficient below a tenth is not worth naming
  const std::vector<double> matrix = correlation(covariance, size);
  // The trace of the inverse bounds the least eigenvalue, for a tenth of the work. Rounding may add
  // a ridge to a singular matrix, so that tells nothing of the smallest limits.
  constexpr double kLeastBounded = 1e-6;
  if (limit >= kLeastBounded) {
    double trace = 0;
    for (const double entry : cholesky(matrix, size).inverse) trace += entry * entry;
    if (trace * limit < 0.5) return {};
  }
  const Eigensystem<double> axes = diagonalise(matrix, size);
  std::vector<std::size_t> involved;
  for (std::size_t i = 0; i < size; ++i) {
    double share = 0;
    for (std::size_t k = 0; k < size && axes.values[k] < limit; ++k)
      share += std::pow(axes.vectors[k * size + i], 2);
    if (share > kLeastShare) involved.push_back(i);
  }
  return involved;
}

}  // namespace qhl
