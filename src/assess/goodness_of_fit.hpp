#pragma once

#include <optional>
#include <span>

#include "assess/deviance_sums.hpp"
#include "assess/likeliest.hpp"

// Tests of whether records are more surprising than the model says they should be.
//
// The statistic is the deviance. Each record's deviance less its expected value is a martingale
// difference, even if experiments were chosen adaptively. The sum is referred to a shifted
// chi-square with the same first three cumulants. Where a few rare outcomes rule it, single shots
// get Chernoff's bound, and a small table of counts is simulated outright.
namespace qhl {

/// A model is called inadequate below this p-value.
inline constexpr double kFitLevel = 0.01;

struct FitTest {
  double p_value = 1;
  bool adequate = true;
  double level = kFitLevel;
  /// The deviance over its expected value; for large counts, chi-square per degree of freedom.
  double dispersion = 1;

  /// Takes in the p-value of a second test, by Bonferroni's rule.
  void combine(double other);
};

/// The test of sums that need no correction for a fit.
FitTest test_of(const DevianceSums& sums);

/// The test at the best fit `x`, to which so many parameters were `fitted`. It depends on nothing
/// but its arguments. The simulator must be able to run the records. Collective.
FitTest test_best_fit(const Likelihood& likelihood, std::span<const Record> records,
                      const std::vector<double>& x, double fitted, const Communicator& ranks);

/// The test at one draw from the posterior, for the rugged likelihoods of adaptive single shots. If
/// the model is right, that draw and the data have the same joint law as the truth and the data
/// (Johnson, 2007), so no degrees of freedom need correcting.
///
/// A Liu-West cloud has smoothed away the fringes of long experiments, so its draws fit worse than
/// the truth does. Unless the cloud is `calibrated`, the likeliest of 128 draws stands in for one.
/// After records of many shots such a cloud can be far wider than the data allow, so the space
/// between the draws is searched too.
///
/// Nothing if there are no records, or the simulator cannot run them. Collective.
std::optional<FitTest> test_fit(const Cloud& cloud, const Likelihood& likelihood,
                                std::span<const Record> records, bool calibrated, RandomKey key);

}  // namespace qhl
