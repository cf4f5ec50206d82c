#pragma once

#include "assess/duration.hpp"
#include "local/patch.hpp"

namespace qhl {

/// What one local fit of some records takes.
struct LocalCost {
  Duration duration;
  double window_bytes = 0;  ///< Of all patches, which the ranks share out,
  double common_bytes = 0;  ///< and what each rank holds, without the particles.
  double calls = 0;
};

/// From a few windows, whose patches it grows and times at a typical hypothesis if it `tries` them.
/// Not collective.
LocalCost cost_of_local_fit(const Model& model, std::span<const Record> records,
                            const PatchLimits& limits, std::uint64_t particles, bool tries);

}  // namespace qhl
