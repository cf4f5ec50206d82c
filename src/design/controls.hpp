#pragma once

#include <string>
#include <vector>

#include "base/random.hpp"
#include "qhl/device.hpp"

namespace qhl {

/// What the design may set one control to: one of some choices, or any number of a range.
struct ControlFreedom {
  std::vector<Control> choices;  ///< One for a fixed control, and none for a range.
  double from = 0;
  double to = 0;

  [[nodiscard]] bool fixed() const { return choices.size() == 1; }
  /// Evenly over the choices or the range.
  [[nodiscard]] Control draw(RandomStream& random) const;
  /// A number near the present one, or any of the choices.
  [[nodiscard]] Control vary(const Control& present, RandomStream& random) const;
};

/// A pulse of every designed experiment.
struct DecouplingPulse {
  double fraction = 0;  ///< Of the experiment's time.
  std::string paulis;   ///< One of `IXYZ` per qubit.
};

}  // namespace qhl
