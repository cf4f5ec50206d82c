#pragma once

#include <optional>
#include <span>

#include "likelihood/simulator.hpp"
#include "smc/cloud.hpp"

namespace qhl {

/// A model is called inadequate below this p-value.
inline constexpr double kFitLevel = 0.01;

struct FitTest {
  double p_value = 1;
  bool adequate = true;
  double level = kFitLevel;
  /// The deviance over its expected value; for large counts, chi-square per degree of freedom.
  double dispersion = 1;
};

/// Tests whether the records are more surprising than the model says they should be.
///
/// The statistic is the deviance at one draw from the posterior. If the model is right, that draw
/// and the data have the same joint law as the truth and the data (Johnson, 2007), so no degrees of
/// freedom need correcting. Each record's deviance less its expected value is a martingale
/// difference even if experiments were chosen adaptively. The sum is referred to a shifted
/// chi-square with the same first three cumulants.
///
/// Nothing if there are no records, or the simulator cannot run them. Collective.
std::optional<FitTest> test_fit(const Cloud& cloud, const Simulator& simulator,
                                std::span<const Record> records, RandomKey key);

}  // namespace qhl
