#pragma once

#include <span>

#include "likelihood/likelihood.hpp"
#include "smc/draws.hpp"

// Which of a few hypotheses explains some records best. No call is collective.
namespace qhl {

bool can_run_all(const Likelihood& likelihood, std::span<const Record> records);

/// The log-likelihood of the records for one block of draws.
Row log_likelihoods(const Likelihood& likelihood, std::span<const Record> records,
                    const Draws& draws);

/// The one among them that explains the records best.
std::vector<double> likeliest(const Likelihood& likelihood, std::span<const Record> records,
                              const Draws& draws);

/// Draws the others ever closer around the likeliest, which searches a cloud more finely than its
/// particles do, and never leaves it.
std::vector<double> likeliest_between(const Likelihood& likelihood, std::span<const Record> records,
                                      const Draws& draws);

}  // namespace qhl
