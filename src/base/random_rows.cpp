#include "base/random_rows.hpp"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/random_rows.cpp"
#include <hwy/foreach_target.h>

#include "base/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// The two words of philox(key, block, pass * kBlock + i), for each i in a row.
struct alignas(kAlignment) Words {
  std::array<std::uint64_t, kBlock> first;
  std::array<std::uint64_t, kBlock> second;
};

#if HWY_TARGET == HWY_SCALAR
void generate(RandomKey key, std::uint64_t block, std::uint64_t pass, Words& words) {
  for (std::size_t i = 0; i < kBlock; ++i) {
    const auto pair = philox(key, block, pass * kBlock + i);
    words.first[i] = pair[0];
    words.second[i] = pair[1];
  }
}
#else
// Each 32-bit word of Philox sits in the low half of a 64-bit lane. The multiplication ignores the
// high halves, so they are only cleared at the end.
void generate(RandomKey key, std::uint64_t block, std::uint64_t pass, Words& words) {
  const hn::RebindToUnsigned<Doubles> wide;
  const hn::Repartition<std::uint32_t, Doubles> narrow;
  using Word = hn::Vec<decltype(wide)>;
  constexpr std::size_t kAtOnce = 4;
  for (std::size_t i = 0; i < kBlock; i += kAtOnce * kLanes) {
    std::array<std::array<Word, 4>, kAtOnce> counters;
    QHL_EACH(k, kAtOnce) {
      const Word position = hn::Iota(wide, 0) + hn::Set(wide, pass * kBlock + i + k * kLanes);
      counters[k] = {position, hn::ShiftRight<32>(position), hn::Set(wide, block),
                     hn::Set(wide, block >> 32)};
    }
    Word key0 = hn::Set(wide, key.value());
    Word key1 = hn::Set(wide, key.value() >> 32);
#pragma GCC unroll 10
    for (int round = 0; round < 10; ++round) {
#pragma GCC unroll 4
      for (auto& c : counters) {
        const Word p0 = hn::MulEven(hn::BitCast(narrow, c[0]), hn::Set(narrow, 0xD2511F53));
        const Word p1 = hn::MulEven(hn::BitCast(narrow, c[2]), hn::Set(narrow, 0xCD9E8D57));
        c = {hn::Xor3(hn::ShiftRight<32>(p1), c[1], key0), p1,
             hn::Xor3(hn::ShiftRight<32>(p0), c[3], key1), p0};
      }
      key0 += hn::Set(wide, 0x9E3779B9);
      key1 += hn::Set(wide, 0xBB67AE85);
    }
    const Word low = hn::Set(wide, 0xFFFFFFFF);
    QHL_EACH(k, kAtOnce) {
      const auto& c = counters[k];
      hn::Store(hn::OrAnd(hn::ShiftLeft<32>(c[1]), c[0], low), wide, &words.first[i + k * kLanes]);
      hn::Store(hn::OrAnd(hn::ShiftLeft<32>(c[3]), c[2], low), wide, &words.second[i + k * kLanes]);
    }
  }
}
#endif

void uniform_rows(RandomKey key, std::uint64_t block, std::size_t count, double* out) {
  const hn::RebindToUnsigned<Doubles> wide;
  Words words;
  for (std::size_t row = 0; row < count; ++row) {
    if (row % 2 == 0) generate(key, block, row / 2, words);
    const auto& bits = row % 2 == 0 ? words.first : words.second;
    for (std::size_t i = 0; i < kBlock; i += kLanes) {
      const auto mantissa = hn::ShiftRight<12>(hn::Load(wide, &bits[i]));
      const Vec from_one = hn::Or(hn::BitCast(Doubles(), mantissa), all(1));
      store(from_one - all(1 - 0x1p-53), out + row * kBlock + i);
    }
  }
}

// Box and Muller's transform. One pass of the generator gives four rows.
void normal_rows(RandomKey key, std::uint64_t block, std::size_t count, double* out) {
  const Floats floats;
  const hn::RebindToSigned<Floats> integers;
  Words words;
  alignas(kAlignment) std::array<std::int32_t, 4 * kBlock> bits;
  alignas(kAlignment) std::array<float, 4 * kBlock> normals;
  for (std::size_t row = 0; row < count; row += 4) {
    generate(key, block, row / 4, words);
    std::memcpy(bits.data(), &words, sizeof(words));
    const std::size_t made = std::min<std::size_t>(4, count - row) * kBlock;
    for (std::size_t pair = 0; pair < made; pair += 2 * kBlock) {
      for (std::size_t i = pair; i < pair + kBlock; i += hn::MaxLanes(floats)) {
        const auto size = hn::Abs(hn::ConvertTo(floats, hn::Load(integers, &bits[i])));
        const auto u = hn::MulAdd(size, hn::Set(floats, 0x1p-31F), hn::Set(floats, 0x1p-32F));
        const auto radius = hn::Sqrt(hn::Abs(hn::Set(floats, 2.0F) * hn::Log(floats, u)));
        const auto half = hn::ConvertTo(floats, hn::Load(integers, &bits[i + kBlock])) *
                          hn::Set(floats, 0x1p-32F);
        const auto direction = squared(small_phases(std::array{half})[0]);
        hn::Store(radius * direction.re, floats, &normals[i]);
        hn::Store(radius * direction.im, floats, &normals[i + kBlock]);
      }
    }
    for (std::size_t i = 0; i < made; i += kLanes) {
      store(load(&normals[i]), out + row * kBlock + i);
    }
  }
}

// Above this mean, walking up the distribution function is slower than rejection sampling.
constexpr double kLargestWalk = 256;

// Inverts the distribution function of the rarer result, for several vectors at once.
void binomial_row(RandomKey key, std::uint64_t block, const double* trials,
                  const double* probability, double* out) {
  constexpr std::size_t kAtOnce = 4;
  Row uniforms;
  uniform_rows(key, block, 1, uniforms.data());
  for (std::size_t i = 0; i < kBlock; i += kAtOnce * kLanes) {
    std::array<Vec, kAtOnce> left;   // the uniform number, less the mass of all smaller counts
    std::array<Vec, kAtOnce> mass;   // of the current count
    std::array<Vec, kAtOnce> odds;   // p / (1 - p)
    std::array<Vec, kAtOnce> reach;  // (trials + 1) * odds
    std::array<Vec, kAtOnce> count;
    QHL_EACH(k, kAtOnce) {
      const Vec n = load(trials + i + k * kLanes);
      const Vec given = load(probability + i + k * kLanes);
      Vec p = hn::Max(hn::Min(given, all(1) - given), all(0));
      p = hn::IfThenZeroElse(n * p > all(kLargestWalk), p);
      mass[k] = exponential(n * hn::Log1p(Doubles(), hn::Neg(p)));
      left[k] = load(&uniforms[i + k * kLanes]) - mass[k];
      odds[k] = p / (all(1) - p);
      reach[k] = (n + all(1)) * odds[k];
      count[k] = all(0);
    }
    for (int step = 1; step < 2 * kLargestWalk; ++step) {
      const Vec most = hn::Max(hn::Max(left[0], left[1]), hn::Max(left[2], left[3]));
      if (hn::AllFalse(Doubles(), most > all(0))) break;
      const Vec inverse = all(1.0 / step);
      QHL_EACH(k, kAtOnce) {
        count[k] = hn::IfThenElse(left[k] > all(0), count[k] + all(1), count[k]);
        mass[k] *= hn::MulSub(reach[k], inverse, odds[k]);
        left[k] -= mass[k];
      }
    }
    QHL_EACH(k, kAtOnce) {
      const Vec n = load(trials + i + k * kLanes);
      const Vec rare = hn::Min(count[k], n);
      store(hn::IfThenElse(load(probability + i + k * kLanes) > all(0.5), n - rare, rare),
            out + i + k * kLanes);
    }
  }
  if (*std::max_element(trials, trials + kBlock) <= 2 * kLargestWalk) return;
  for (std::size_t i = 0; i < kBlock; ++i) {
    if (trials[i] * std::min(probability[i], 1 - probability[i]) <= kLargestWalk) continue;
    RandomStream random(key.child(block), i);
    out[i] =
        static_cast<double>(random.binomial(static_cast<std::uint64_t>(trials[i]), probability[i]));
  }
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(uniform_rows);
HWY_EXPORT(normal_rows);
HWY_EXPORT(binomial_row);

void rows::uniform(RandomKey key, std::uint64_t block, std::size_t count, double* out) {
  HWY_DYNAMIC_DISPATCH(uniform_rows)(key, block, count, out);
}

void rows::normal(RandomKey key, std::uint64_t block, std::size_t count, double* out) {
  HWY_DYNAMIC_DISPATCH(normal_rows)(key, block, count, out);
}

void rows::binomial(RandomKey key, std::uint64_t block, const double* trials,
                    const double* probability, double* out) {
  HWY_DYNAMIC_DISPATCH(binomial_row)(key, block, trials, probability, out);
}

}  // namespace qhl
#endif
