#pragma once

#include <array>
#include <cstdint>
#include <limits>

namespace qhl {

/// What random numbers are for. The values are part of every seeded result.
enum class Purpose : std::uint8_t {
  prior = 1,
  truth,
  device,
  design,
  estimate,
  resample,
  move,
  assess,
  trial,
  state,
  search,
  drift,
};

/// Names a family of random numbers by a path: (seed, purpose, step, ...). Numbers depend on the
/// path and on a global index, never on a rank or on what was drawn before.
class RandomKey {
 public:
  explicit RandomKey(std::uint64_t seed) : value_(seed) {}
  [[nodiscard]] RandomKey child(std::uint64_t step) const;
  [[nodiscard]] RandomKey child(Purpose purpose) const;
  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_;
};

/// Philox4x32-10 (Salmon et al., SC11) at the counter (index, position), as two 64-bit words.
std::array<std::uint64_t, 2> philox(RandomKey key, std::uint64_t index, std::uint64_t position);

/// A sequence of random numbers, one at a time, for the given key and index.
class RandomStream {
 public:
  using result_type = std::uint64_t;
  explicit RandomStream(RandomKey key, std::uint64_t index = 0) : key_(key), index_(index) {}
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  result_type operator()();

  /// In (0, 1).
  double uniform();
  double normal();
  /// In [0, bound).
  std::uint64_t below(std::uint64_t bound);
  /// An exact binomial draw.
  std::uint64_t binomial(std::uint64_t trials, double probability);

 private:
  RandomKey key_;
  std::uint64_t index_;
  std::uint64_t drawn_ = 0;
  std::array<std::uint64_t, 2> words_{};
};

}  // namespace qhl
