#pragma once

#include <vector>

#include "smc/cloud.hpp"

namespace qhl {

/// A few particles, known to every rank, in the same layout as a cloud's. Unused lanes repeat the
/// last particle.
struct Draws {
  std::size_t count = 0;
  std::size_t dimension = 0;
  Rows blocks;

  [[nodiscard]] const double* block(std::size_t b) const {
    return blocks.data() + b * dimension * kBlock;
  }
  [[nodiscard]] double at(std::size_t i, std::size_t parameter) const {
    return block(i / kBlock)[parameter * kBlock + i % kBlock];
  }
  [[nodiscard]] double& at(std::size_t i, std::size_t parameter) {
    return blocks[(i / kBlock * dimension + parameter) * kBlock + i % kBlock];
  }
  [[nodiscard]] std::vector<double> particle(std::size_t i) const;
  [[nodiscard]] std::vector<double> values_of(std::size_t parameter) const;
};

/// Independent draws by weight. Collective.
Draws draw(const Cloud& cloud, std::size_t count, RandomKey key);

/// Draws by weight from `count` equal strata, which repeats fewer particles. Collective.
Draws draw_stratified(const Cloud& cloud, std::size_t count, RandomKey key);

/// Stratified draws as a cloud of their own, with equal weights. Collective.
Cloud thinned(const Cloud& cloud, std::size_t count, RandomKey key);

/// How many draws stand in for the cloud: at most `most`, and at most half of it.
std::size_t subsample_size(const Cloud& cloud, std::size_t most);

}  // namespace qhl
