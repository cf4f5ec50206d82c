#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/experiment.hpp"

// Finds the scans that a lab made, so that a report can plot the records along them.
namespace qhl {

/// What a scan can vary: the time, or the level of one control.
struct SweptVariable {
  std::string control;  ///< Empty for the time.

  /// The level of a waveform is its value of the largest size.
  [[nodiscard]] double of(const Experiment& experiment) const;
};

/// Records without inversion, of one state and measurement, that run along one variable or cover a
/// grid of two. Waveforms, pulses and other controls may change in step with those variables, as an
/// echo's pulse does with the time.
struct Sweep {
  struct Point {
    const Experiment* setting;
    std::vector<std::size_t> records;  ///< That have this setting; a design may repeat one.
  };
  std::vector<SweptVariable> variables;  ///< One or two.
  std::vector<Point> points;             ///< In ascending order of the variables.
  std::string held;  ///< What else tells it from other sweeps: "delta = 10.5, 2 pulses".
};

/// At most `most` sweeps, in order of state and measurement. No record is in two. They point into
/// the records.
std::vector<Sweep> find_sweeps(std::span<const Record> records, std::size_t most);

}  // namespace qhl
