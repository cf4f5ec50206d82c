#pragma once

#include <span>

#include "model/experiment.hpp"

// Parameters that drift as random walks. `steps` are by parameter: the standard deviation that one
// gains over an interval of 1, and 0 if it stays put.
namespace qhl {

/// In seconds if both records have timestamps, and else 1.
double interval_between(const Record& earlier, const Record& later);

/// Moves a block of hypotheses on by an interval, reflected at the prior's bounds and ceilings. The
/// random numbers are named by the key and the block's `index`.
struct Stride {
  std::span<const double> steps;
  double interval;
  RandomKey key;
};
void walk(const Prior& prior, const Stride& stride, std::uint64_t index, double* block);

}  // namespace qhl
