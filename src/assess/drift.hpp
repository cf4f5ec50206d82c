#pragma once

#include "assess/periods.hpp"
#include "likelihood/likelihood.hpp"
#include "parallel/communicator.hpp"

// The test that a device stayed the same.
//
// For each parameter it asks whether the scores of the shots go with a steady slide, or with a step
// between two periods, once all parameters are fitted anew. Each such score is divided by the
// larger of its expected and its observed spread, since rare outcomes make either too small by
// itself.
namespace qhl {

inline constexpr double kDriftLevel = 0.01;
/// The work grows with the cube of the free parameters.
inline constexpr std::size_t kMostDriftParameters = 200;

struct Change {
  std::string parameter;
  double p_value = 1;    ///< It allows for all the parameters and moments that were tried.
  bool gradual = false;  ///< A steady slide explains the data better than a step.
  double shift = 0;      ///< The later value less the earlier, to first order.
  double shift_std = 0;
  std::uint64_t record = 0;  ///< The first after the likeliest step, in the order of measurement.
  std::optional<double> timestamp;  ///< Of that record.
};

struct DriftTest {
  double p_value = 1;
  double level = kDriftLevel;
  std::vector<Change> changes;  ///< Those below the level, the surest first.
};

/// `x` explains the records about as well as any hypothesis does. Collective.
DriftTest test_for_drift(const Model& model, const Likelihood& likelihood,
                         std::span<const Period> periods, const std::vector<double>& x,
                         const Communicator& ranks);

/// "detuning rose by about 0.02 ± 0.004, near 2025-03-04 12:00:00 UTC (p = 1e-05)"
std::string change_text(const Change& change);

}  // namespace qhl
