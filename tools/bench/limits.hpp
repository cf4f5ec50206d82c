#pragma once

#include <cstddef>

// What one core of this machine can do at best, measured with the engine's instruction set.
namespace qhl::bench {

/// Multiply-adds per second, counting each lane.
double arithmetic_limit();
/// Bytes per second, reading an array of the given size over and over.
double bandwidth_limit(std::size_t bytes);

}  // namespace qhl::bench
