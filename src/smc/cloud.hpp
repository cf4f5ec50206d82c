#pragma once

#include "base/block.hpp"
#include "model/prior.hpp"
#include "parallel/communicator.hpp"
#include "parallel/shard.hpp"

namespace qhl {

/// This rank's share of the weighted particles. Blocks and particles are indexed locally.
///
/// The weights of all ranks add up to 1. Unused lanes of the last block have no weight and repeat
/// the last particle, so that vector code needs no remainder loop.
class Cloud {
 public:
  /// All particles are zero and have equal weights. Not collective.
  Cloud(Communicator ranks, std::uint64_t total, std::size_t dimension);

  [[nodiscard]] const Communicator& ranks() const { return ranks_; }
  [[nodiscard]] const Shard& shard() const { return shard_; }
  [[nodiscard]] std::uint64_t total() const { return shard_.total; }
  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t blocks() const { return weights_.size() / kBlock; }
  [[nodiscard]] std::uint64_t global_block(std::size_t b) const { return first_block_ + b; }
  /// The particles in a block: kBlock, except in the very last one.
  [[nodiscard]] std::size_t count(std::size_t b) const {
    return std::min(kBlock, size_ - b * kBlock);
  }

  /// Blocks are empty if the model has no parameters.
  [[nodiscard]] double* block(std::size_t b) { return particles_.data() + b * dimension_ * kBlock; }
  [[nodiscard]] const double* block(std::size_t b) const {
    return particles_.data() + b * dimension_ * kBlock;
  }
  /// Parameter p of the particle is at [p * kBlock].
  [[nodiscard]] double* particle(std::size_t i) { return block(i / kBlock) + i % kBlock; }
  [[nodiscard]] const double* particle(std::size_t i) const {
    return block(i / kBlock) + i % kBlock;
  }
  [[nodiscard]] Rows& weights() { return weights_; }
  [[nodiscard]] const Rows& weights() const { return weights_; }
  [[nodiscard]] const double* weights(std::size_t b) const { return &weights_[b * kBlock]; }

  /// Draws the particles, with equal weights. Not collective.
  void draw_from(const Prior& prior, RandomKey key);
  void equalise_weights();
  /// Restores the unused lanes after the particles have changed.
  void pad();
  /// Exchanges the particles with those of another cloud of the same shape.
  void swap_particles(Rows& other) { particles_.swap(other); }

 private:
  Communicator ranks_;
  Shard shard_;
  std::size_t dimension_;
  std::size_t size_;
  std::uint64_t first_block_;
  Rows particles_;
  Rows weights_;
};

}  // namespace qhl
