#pragma once

#include "design/designer.hpp"
#include "local/state.hpp"

namespace qhl {

/// A live run of a large device measures so many settings between two fits.
inline constexpr std::uint64_t kRoundSize = 10;

/// The longest times that a run has had.
struct TimesSoFar {
  double measured = 0;
  double usable = HUGE_VAL;  ///< By every patch, if some have left records out.
};

TimesSoFar times_of(std::span<const Record> records, const std::optional<LocalState>& local);

/// One experiment of a round, all over the device. Its time is as long as the posterior can follow
/// the phase of the least known qubit, and as decay and the patches allow. Not collective.
Experiment design_in_round(const DesignContext& context, const TimesSoFar& times);

}  // namespace qhl
