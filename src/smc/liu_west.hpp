#pragma once

#include "smc/moments.hpp"

namespace qhl {

/// The mean and covariance of a cloud before it is resampled, which shape the moves after it.
struct Shape {
  std::vector<double> mean;        ///< Of all parameters.
  std::vector<double> covariance;  ///< Of the free ones.
};

/// Moves each particle to a draw from Normal(a x + (1 - a) mean, (1 - a^2) covariance), reflected
/// at the bounds of the prior (Liu and West, 2001). Returns the new moments. Collective.
Moments move_liu_west(Cloud& cloud, const Prior& prior, const Shape& shape, double a,
                      RandomKey key);

}  // namespace qhl
