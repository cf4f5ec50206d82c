#include "base/random.hpp"

#include <Random123/philox.h>

#include <boost/random/binomial_distribution.hpp>
#include <cmath>
#include <numbers>

namespace qhl {
namespace {

// No stream gets this far, so derived keys never repeat a stream's output.
constexpr std::uint64_t kStepPosition = ~std::uint64_t{0};
constexpr std::uint64_t kPurposePosition = kStepPosition - 1;

std::uint32_t low(std::uint64_t word) { return static_cast<std::uint32_t>(word); }
std::uint32_t high(std::uint64_t word) { return static_cast<std::uint32_t>(word >> 32); }

}  // namespace

std::array<std::uint64_t, 2> philox(RandomKey key, std::uint64_t index, std::uint64_t position) {
  const auto words = r123::Philox4x32()({{low(position), high(position), low(index), high(index)}},
                                        {{low(key.value()), high(key.value())}});
  return {words[0] | std::uint64_t{words[1]} << 32, words[2] | std::uint64_t{words[3]} << 32};
}

RandomKey RandomKey::child(std::uint64_t step) const {
  return RandomKey(philox(*this, step, kStepPosition)[0]);
}

RandomKey RandomKey::child(Purpose purpose) const {
  return RandomKey(philox(*this, static_cast<std::uint64_t>(purpose), kPurposePosition)[0]);
}

RandomStream::result_type RandomStream::operator()() {
  if (drawn_ % 2 == 0) words_ = philox(key_, index_, drawn_ / 2);
  return words_[drawn_++ % 2];
}

double RandomStream::uniform() { return (static_cast<double>((*this)() >> 12) + 0.5) * 0x1p-52; }

double RandomStream::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

std::uint64_t RandomStream::below(std::uint64_t bound) {
  return static_cast<std::uint64_t>((static_cast<__uint128_t>((*this)()) * bound) >> 64);
}

std::uint64_t RandomStream::binomial(std::uint64_t trials, double probability) {
  if (trials == 0 || !(probability > 0)) return 0;
  if (probability >= 1) return trials;
  if (trials == 1) return uniform() < probability ? 1 : 0;
  boost::random::binomial_distribution<std::int64_t> distribution(static_cast<std::int64_t>(trials),
                                                                  probability);
  return static_cast<std::uint64_t>(distribution(*this));
}

}  // namespace qhl
