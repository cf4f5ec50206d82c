#pragma once

#include <cstdint>

#include "base/block.hpp"
#include "base/random.hpp"

// Random numbers for a whole block at once, named by a key and the block's global index.
namespace qhl::rows {

/// Fills `count` rows with uniform numbers in (0, 1).
void uniform(RandomKey key, std::uint64_t block, std::size_t count, double* out);

/// Fills `count` rows with standard normal numbers. They perturb particles, so they are made in
/// single precision, which is twice as fast; none exceeds 6.6.
void normal(RandomKey key, std::uint64_t block, std::size_t count, double* out);

/// One exact binomial draw per lane. `trials` holds whole numbers.
void binomial(RandomKey key, std::uint64_t block, const double* trials, const double* probability,
              double* out);

}  // namespace qhl::rows
