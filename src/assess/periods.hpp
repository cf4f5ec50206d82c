#pragma once

#include <span>

#include "model/experiment.hpp"

namespace qhl {

/// The shots of one stretch of a run, added up by setting.
struct Period {
  std::vector<Record> records;
  double place = 0;         ///< Of its middle, from 0 at the start of the run to 1 at its end.
  std::uint64_t first = 0;  ///< The number of its first moment among all, counted from 1.
  std::optional<double> timestamp;  ///< Of that moment.
};

/// For records that are in the order of their measurement. Each is a moment, and places go by their
/// numbers, so that no result depends on a clock.
std::vector<Period> periods_in_turn(std::span<const Record> records);

/// For the shots that have timestamps. Those of one timestamp are one moment, and stay together.
std::vector<Period> periods_by_clock(std::span<const Record> records);

}  // namespace qhl
