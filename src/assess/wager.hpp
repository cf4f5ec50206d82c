#pragma once

#include <array>
#include <span>

#include "assess/tolerance_box.hpp"

namespace qhl {

/// The evidence of a live run against every good device.
///
/// Some experiments are declared part of the wager before they are measured, and each gets a
/// forecast q of its outcomes from what was known then. If the device is x and the model holds,
/// the product of q(outcomes) / p(outcomes | x) over them is a martingale with the mean 1. By
/// Ville's inequality the chance that it ever reaches 1 / risk is at most `risk`, however the
/// experiments were chosen and whenever the run stops. A device fails only when the product has
/// reached that for every x within tolerance. Poor particles make poor forecasts, which can only
/// delay a failure.
///
/// The forecast mixes the posterior's with two that allow for outcomes which the model does not
/// expect, so wrong values and missing terms share the one risk.
struct Wager {
  std::vector<std::uint64_t> records;  ///< Their places among all records, ascending.
  double log_forecast = 0;             ///< Summed over them.
  /// The share of the records that each kind of forecast explained, starting from a guess. They
  /// weigh the next forecast.
  std::array<double, 3> credit = {1.8, 0.05, 0.15};
  std::vector<double> flips;  ///< By bit: how many of the unexpected outcomes it was wrong in.

  /// Adds a record, with the place that it will have. `typical` is one block of draws from the
  /// posterior before that record. Not collective.
  void enter(const Likelihood& likelihood, const Record& record, std::uint64_t place,
             const Draws& typical, RandomKey key);
  [[nodiscard]] std::vector<Record> among(std::span<const Record> all) const;
  /// The log-likelihood of those records above which a hypothesis is not refuted.
  [[nodiscard]] double bar(double risk) const { return log_forecast + std::log(risk); }
};

}  // namespace qhl
