#pragma once

#include <span>

#include "likelihood/likelihood.hpp"
#include "smc/cloud.hpp"

namespace qhl {

/// What the best hypothesis predicts for the records, so that a report needs no simulator.
struct Prediction {
  /// The probability of one outcome along a scan in one variable, between the records too.
  struct Curve {
    std::size_t scan;  ///< Its place in `scans`, if there are any.
    std::string prepare;
    std::string measure;
    std::string outcome;
    std::vector<double> time;
    std::vector<double> x;  ///< The scan's variable, which may be the time.
    std::vector<double> probability;
  };
  static constexpr std::size_t kCurveSamples = 512;
  /// Stands for the outcome of records of signals, whose expected value is the "probability".
  static constexpr const char* kSignal = "signal";

  /// The probabilities of a scan's commonest outcomes at its records, whether they came up or not.
  struct AtRecords {
    struct Entry {
      std::size_t record;
      double x;
      double y;  ///< NaN in a scan of one variable.
      std::string outcome;
      double probability;
    };
    /// `time`, `controls.NAME`, or `waveform.NAME` for a waveform's level; y's may be empty.
    std::string x_name;
    std::string y_name;
    std::string held;  ///< For a title: what else tells it from other scans.
    std::vector<Entry> entries;
  };

  std::vector<double> probabilities;  ///< Of each record's outcomes, in order.
  std::vector<double> widths;         ///< Of each signal: its own, or else the model's.
  std::vector<Curve> curves;
  /// Empty unless records have controls or pulses: without them a scan is all records of one state
  /// and measurement, and always has its curves.
  std::vector<AtRecords> scans;
};

/// The best hypothesis is the likeliest of the mean and 127 draws, since the mean of several modes
/// may fit nothing. Empty if the simulator cannot run the records, and on all ranks but 0.
/// Collective.
Prediction predict_records(const Cloud& cloud, const std::vector<double>& mean,
                           const Likelihood& likelihood, std::span<const Record> records,
                           RandomKey key);

/// The same for a given hypothesis. Not collective.
Prediction predict_records(const Likelihood& likelihood, std::span<const Record> records,
                           const std::vector<double>& hypothesis);

}  // namespace qhl
