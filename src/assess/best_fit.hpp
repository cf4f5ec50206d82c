#pragma once

#include <span>

#include "base/patience.hpp"
#include "likelihood/likelihood.hpp"
#include "smc/draws.hpp"

namespace qhl {

/// The top of a peak of the likelihood, within the bounds of a prior. Unlike a peak of the search,
/// which stands for a mass, it may lie on a bound.
struct BestFit {
  std::vector<double> x;
  double log_likelihood = -HUGE_VAL;
  /// Of the free parameters, row-major, by Laplace's approximation.
  std::vector<double> covariance;
  /// How many parameters the data determine there. One at a bound does not count, and one that the
  /// prior helps to determine counts in part.
  double fitted = 0;
};

/// From one start, on a likelihood with the blur of Derivatives. Not collective.
BestFit climb_from(const Likelihood& likelihood, const Prior& prior,
                   std::span<const Record> records, const std::vector<double>& start, double blur,
                   const Patience& patience);

/// Climbs from the `climbs` likeliest of one block of `starts`, which lie within the prior, and
/// returns the highest top. Not collective.
BestFit best_fit(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records,
                 const Draws& starts, const Patience& patience, std::size_t climbs = 3);

}  // namespace qhl
