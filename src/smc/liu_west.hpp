#pragma once

#include "smc/moments.hpp"

namespace qhl {

/// The mean and covariance of a cloud before it is resampled, which shape the moves after it.
struct Shape {
  std::vector<double> mean;        ///< Of all parameters.
  std::vector<double> covariance;  ///< Of the free ones.
};

/// Shrinks the cloud about its mean by `a`, and adds the normal noise that restores its covariance,
/// reflected at the bounds of the prior (Liu and West, 2001). Returns the new moments. Collective.
Moments move_liu_west(Cloud& cloud, const Prior& prior, const Shape& shape, double a,
                      RandomKey key);

}  // namespace qhl
