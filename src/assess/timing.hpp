#pragma once

#include <functional>
#include <span>

#include "likelihood/likelihood.hpp"
#include "model/prior.hpp"

// Measurements of this machine's speed. They serve estimates for people, and must never reach a
// result. No call is collective.
namespace qhl {

/// How long `work` takes. Short work is repeated, so that cold caches and other processes count
/// little.
double seconds_of(const std::function<void()>& work);

struct PassTime {
  double compilation = 0;
  double block = 0;  ///< The log-likelihood of all records, for one block of new hypotheses.
};

/// Times the likelihood on draws from the prior. Where that would take more than a fraction of a
/// second, it times fewer hypotheses and a sample of the records, and scales the result.
PassTime time_pass(const Likelihood& likelihood, const Prior& prior,
                   std::span<const Record> records, Precision precision);

}  // namespace qhl
