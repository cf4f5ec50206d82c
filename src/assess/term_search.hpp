#pragma once

#include "terms/tally.hpp"

namespace qhl {

/// The gain in log-likelihood from which one of so many candidates counts as found. Where nothing
/// is missing, any of them reaches it in one search of 200.
double gain_needed(std::size_t candidates);

/// The logarithm of the Bayes factor for a term, by Laplace's approximation. Its size has a prior
/// that leaves a little for every order of magnitude about the natural one.
double log_bayes_factor(double gain, double size, double deviation, double natural);

/// Some candidates that are added to a model, with the likeliest values of both.
struct Selection {
  std::vector<std::size_t> chosen;
  std::vector<double> x;                ///< The model's parameters, and then the sizes.
  std::vector<double> deviations = {};  ///< Of the sizes,
  std::vector<double> gains = {};       ///< and what each adds to the log-likelihood.
  double log_likelihood = -HUGE_VAL;
};

/// Adds the candidates that explain the records best, one at a time, and drops those that are no
/// longer needed. It brings in the records by stages, since a large term acts linearly only on the
/// early ones; if that leaves a bad fit, it also tries all at once. The records are in order of
/// time. Collective.
Selection select_terms(const Examination& where, std::span<const Term> candidates,
                       const Selection& start);

}  // namespace qhl
