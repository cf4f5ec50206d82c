#include "smc/cloud.hpp"

#include "base/random_rows.hpp"

namespace qhl {

Cloud::Cloud(Communicator ranks, std::uint64_t total, std::size_t dimension)
    : ranks_(std::move(ranks)),
      shard_{total, ranks_.size(), ranks_.rank()},
      dimension_(dimension),
      size_(shard_.size()),
      first_block_(shard_.first_block()),
      particles_(shard_.blocks() * dimension * kBlock),
      weights_(shard_.blocks() * kBlock) {
  equalise_weights();
}

void Cloud::draw_from(const Prior& prior, RandomKey key) {
  Rows uniforms(prior.uniforms_per_draw() * kBlock);
  for (std::size_t b = 0; b < blocks(); ++b) {
    rows::uniform(key, global_block(b), prior.uniforms_per_draw(), uniforms.data());
    prior.transform(uniforms.data(), block(b));
  }
  pad();
  equalise_weights();
}

void Cloud::equalise_weights() {
  std::fill_n(weights_.begin(), size_, 1 / static_cast<double>(total()));
}

void Cloud::pad() {
  for (std::size_t i = size_; i < weights_.size(); ++i) {
    for (std::size_t p = 0; p < dimension_; ++p)
      particle(i)[p * kBlock] = particle(size_ - 1)[p * kBlock];
  }
}

}  // namespace qhl
