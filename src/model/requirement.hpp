#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/interval.hpp"

namespace qhl {

/// A formula that must be finite, and within a range.
struct Requirement {
  Expression value;
  std::string origin;
  const char* subject = "the coefficient";  ///< For messages.
  Interval allowed = {-HUGE_VAL, HUGE_VAL};
  bool steady = false;  ///< It has one value for a whole experiment, and so takes no waveform.
};

/// The few requirements that some experiment could break.
struct Hazards {
  std::vector<Requirement> settings;    ///< By its controls or its time.
  std::vector<Requirement> inversions;  ///< By the values of its inversion.
};

}  // namespace qhl
