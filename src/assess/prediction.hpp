#pragma once

#include <span>

#include "likelihood/likelihood.hpp"
#include "smc/cloud.hpp"

namespace qhl {

/// What the best hypothesis predicts for the records, so that a report needs no simulator.
struct Prediction {
  /// The probability of one outcome along a scan: records without inversion that differ in time.
  struct Curve {
    std::string prepare;
    std::string measure;
    std::string outcome;
    std::vector<double> time;
    std::vector<double> probability;
  };
  static constexpr std::size_t kCurveSamples = 512;

  std::vector<double> probabilities;  ///< Of each record's outcomes, in order.
  std::vector<Curve> curves;
};

/// The best hypothesis is the likeliest of the mean and 127 draws, since the mean of several modes
/// may fit nothing. Empty if the simulator cannot run the records, and on all ranks but 0.
/// Collective.
Prediction predict_records(const Cloud& cloud, const std::vector<double>& mean,
                           const Likelihood& simulator, std::span<const Record> records,
                           RandomKey key);

}  // namespace qhl
