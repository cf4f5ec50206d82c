#pragma once

#include <cmath>

#include "smc/cloud.hpp"

namespace qhl {

/// The factors likelihood^power of a tempering stage, for a log-likelihood per local particle.
class Tempering {
 public:
  /// Collective. It keeps a reference to both arguments, and changes `log_likelihood`.
  Tempering(const Cloud& cloud, Rows& log_likelihood);

  /// Whether some particle with weight has a likelihood above zero, and none has NaN.
  [[nodiscard]] bool possible() const { return std::isfinite(peak_); }
  /// The factors are divided by exp(power * peak()).
  [[nodiscard]] double peak() const { return peak_; }
  void factors(std::size_t block, double power, double* row) const;

  /// Nearly the largest power up to `most` that leaves an effective sample size of `floor`.
  /// Collective.
  [[nodiscard]] double largest_power(double most, double floor) const;

 private:
  [[nodiscard]] double effective_sample_size(double power) const;

  const Cloud* cloud_;
  const Rows* below_peak_;
  double peak_ = -HUGE_VAL;
};

}  // namespace qhl
