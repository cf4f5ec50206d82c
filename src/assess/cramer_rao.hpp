#pragma once

#include <span>

#include "likelihood/likelihood.hpp"

// The Cramér-Rao bound: the least error that the experiments which were made allow. The precision
// of the prior is added to their Fisher information, so that it is finite. No call is collective.
namespace qhl {

/// How many likelihoods of one hypothesis bound_of() takes.
double calls_for_bound(const Prior& prior, std::span<const Record> records);

/// The covariance of the free parameters at `x`, row-major. Outcomes too wide to list are drawn.
std::vector<double> bound_of(const Likelihood& likelihood, const Prior& prior,
                             std::span<const Record> records, const std::vector<double>& x,
                             RandomKey key);

}  // namespace qhl
