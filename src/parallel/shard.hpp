#pragma once

#include <algorithm>
#include <cstdint>

#include "base/block.hpp"

namespace qhl {

/// The whole blocks of particles that one rank owns, possibly none. All indices are global.
struct Shard {
  std::uint64_t total = 0;  ///< Particles on all ranks.
  int ranks = 1;
  int rank = 0;

  [[nodiscard]] std::uint64_t total_blocks() const { return (total + kBlock - 1) / kBlock; }
  [[nodiscard]] Shard of(int other) const { return {total, ranks, other}; }

  /// Rounded up, so that rank 0 always owns a block.
  [[nodiscard]] std::uint64_t first_block() const {
    const auto count = static_cast<__uint128_t>(ranks);
    return static_cast<std::uint64_t>(
        (static_cast<__uint128_t>(rank) * total_blocks() + count - 1) / count);
  }
  [[nodiscard]] std::uint64_t blocks() const { return of(rank + 1).first_block() - first_block(); }
  [[nodiscard]] std::uint64_t begin() const { return std::min(total, first_block() * kBlock); }
  [[nodiscard]] std::uint64_t end() const { return of(rank + 1).begin(); }
  [[nodiscard]] std::uint64_t size() const { return end() - begin(); }

  [[nodiscard]] int owner(std::uint64_t particle) const {
    return static_cast<int>(static_cast<__uint128_t>(particle / kBlock) * ranks / total_blocks());
  }
};

}  // namespace qhl
