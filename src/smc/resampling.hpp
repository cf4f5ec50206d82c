#pragma once

#include "smc/cloud.hpp"

namespace qhl {

/// A weight as an integer, whose sums do not depend on their order.
inline std::uint64_t integer_weight(double weight) {
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(weight * 0x1p62));
}

/// The teeth of systematic resampling: slot j takes the particle whose stretch of the cumulative
/// integer weight holds offset + j * spacing.
class Comb {
 public:
  Comb(std::uint64_t total_weight, std::uint64_t slots, RandomKey key);

  [[nodiscard]] std::uint64_t position(std::uint64_t slot) const {
    return offset_ + slot * spacing_;
  }
  /// How many slots have a position below `weight`.
  [[nodiscard]] std::uint64_t slots_below(std::uint64_t weight) const {
    // A guess in floating point, off by at most one, is several times as fast as a division.
    const auto ahead = static_cast<std::int64_t>(weight - offset_);
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): just below zero, either neighbour will do
    const auto guess = static_cast<std::int64_t>(static_cast<double>(ahead) * density_ + 0.5);
    return std::min<std::uint64_t>(
        slots_, guess + (guess * static_cast<std::int64_t>(spacing_) < ahead ? 1 : 0));
  }

 private:
  std::uint64_t slots_;
  std::uint64_t spacing_;
  std::uint64_t offset_;
  double density_;
};

/// Systematic resampling over all ranks; the weights become equal. Each survivor travels once to
/// each rank that needs it, with a count. `spare` is scratch space the size of the particles.
/// Collective.
void resample(Cloud& cloud, RandomKey key, Rows& spare);

}  // namespace qhl
