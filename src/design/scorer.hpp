#pragma once

#include "design/designer.hpp"
#include "smc/draws.hpp"

namespace qhl {

/// The worth of an experiment, estimated on a subsample. Not collective.
///
/// It adds two estimates of how fast the logarithm of the loss will fall: the expected fall of the
/// logarithm of the variance, and the expected fall of the entropy times 2 / d. The variance is
/// half that of the loss and half the mean relative variance along the principal axes, which keeps
/// the design working on noise terms, and on the rest of the model if one direction cannot be
/// learned. With a goal, the loss is over its parameters, and the rest counts for little.
///
/// Those are for one shot. For many it adds the fall of the variance that the best linear estimator
/// gets from their counts, which allows for their noise and gains nothing from an alias.
class Scorer {
 public:
  /// `covariance` is over the free parameters.
  Scorer(const DesignContext& context, const Draws& subsample,
         const std::vector<double>& covariance);

  [[nodiscard]] double score(const Experiment& experiment, RandomKey key);
  /// Whether an experiment has too many outcomes to list.
  [[nodiscard]] static bool wide(const Experiment& experiment);

 private:
  [[nodiscard]] Rows probabilities(const Experiment& experiment, const Outcomes& outcomes,
                                   std::size_t count);
  [[nodiscard]] double outcome_gain(double* chances) const;
  [[nodiscard]] double gain_of_counts(Rows chances, double shots) const;
  [[nodiscard]] double sum_of_run(const double* values) const;
  [[nodiscard]] double squared_shift(double* values) const;

  const Likelihood* likelihood_;
  Patience patience_;
  double aside_;  // the weight of all but the loss
  const Draws* subsample_;
  std::size_t length_;  // the subsample, in whole blocks
  Rows features_;       // centred, scaled parameters; one run of length_ values each
  Rows norms_;          // the squared length of each particle's features
  SpectraCache spectra_;
};

}  // namespace qhl
