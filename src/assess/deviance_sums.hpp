#pragma once

#include <array>
#include <span>

#include "likelihood/likelihood.hpp"
#include "parallel/communicator.hpp"

namespace qhl {

/// The deviance of some records under one hypothesis, and its law there. All are sums over the
/// records.
struct DevianceSums {
  static constexpr std::array kTilts = {0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5};

  double observed = 0;
  double mean = 0;
  double variance = 0;
  double third = 0;  ///< The third cumulant.
  double shots = 0;
  double crowded = 0;   ///< The expected shots that share their outcome with another.
  double untilted = 0;  ///< The records that `tilted` leaves out.
  /// The centred cumulant function of the listed single shots, at each of kTilts.
  std::array<double, kTilts.size()> tilted{};

  /// Of one shot, whose outcome had the probability `seen` among `chances`.
  static DevianceSums of_shot(double seen, std::span<const double> chances);
  DevianceSums& operator+=(const DevianceSums& other);
};

/// The law of a record is computed if its outcomes can be listed, and else estimated from
/// replicates that are drawn by `key`. Collective.
DevianceSums sum_deviances(const Likelihood& likelihood, std::span<const Record> records,
                           const std::vector<double>& x, const Communicator& ranks, RandomKey key);

/// The deviances of so many simulated copies of all records. Collective.
std::vector<double> simulate_deviances(const Likelihood& likelihood,
                                       std::span<const Record> records,
                                       const std::vector<double>& x, std::size_t copies,
                                       const Communicator& ranks);

}  // namespace qhl
