#include "smc/liu_west.hpp"

#include "base/linear_algebra.hpp"
#include "base/random_rows.hpp"
#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"

namespace qhl {

Moments move_liu_west(Cloud& cloud, const Prior& prior, const Shape& shape, double a,
                      RandomKey key) {
  const std::vector<std::size_t>& free = prior.free();
  std::vector<double> factor = cholesky(shape.covariance, free.size()).factor;
  for (double& entry : factor) entry *= std::sqrt(1 - a * a);
  std::vector<double> variances(prior.size());
  for (std::size_t k = 0; k < free.size(); ++k)
    variances[free[k]] = shape.covariance[k * free.size() + k];
  Rows normals(free.size() * kBlock);
  Rows noise(normals.size());
  MomentSums sums(shape.mean);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    rows::normal(key, cloud.global_block(b), free.size(), normals.data());
    rows::multiply_lower(factor, free.size(), normals.data(), noise.data());
    for (std::size_t k = 0; k < free.size(); ++k) {
      const std::size_t p = free[k];
      shrink_and_perturb({shape.mean[p], a, prior[p].lowest, prior[p].highest}, &noise[k * kBlock],
                         cloud.block(b) + p * kBlock);
    }
    prior.confine(cloud.block(b), variances);
    sums.add(cloud.block(b), cloud.weights(b));
  }
  cloud.pad();
  sums.reduce(cloud.ranks());
  return sums.finish(cloud);
}

}  // namespace qhl
