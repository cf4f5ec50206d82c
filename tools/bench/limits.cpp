#include "bench/limits.hpp"

#include <algorithm>

#include "base/rows.hpp"
#include "base/stopwatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/limits.cpp"
#include <hwy/foreach_target.h>

#include "base/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// Returns the number of multiply-adds done.
double spin(double* sink) {
  constexpr std::size_t kChains = 12;
  constexpr int kRounds = 1'000'000;
  std::array<Vec, kChains> values;
  QHL_EACH(k, kChains) values[k] = all(*sink + static_cast<double>(k));
  for (int round = 0; round < kRounds; ++round) {
    QHL_EACH(k, kChains) values[k] = hn::MulAdd(values[k], all(0.999), all(0.001));
  }
  QHL_EACH(k, kChains)* sink += sum_of(values[k]);
  return double{kRounds} * kChains * kLanes;
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(spin);

namespace {

template <typename Work>
double best_rate(const Work& work) {
  double best = 0;
  for (int attempt = 0; attempt < 20; ++attempt) {
    const Stopwatch clock;
    const double done = work();
    best = std::max(best, done / clock.seconds());
  }
  return best;
}

}  // namespace

double bench::arithmetic_limit() {
  double sink = 1;
  return best_rate([&] { return HWY_DYNAMIC_DISPATCH(spin)(&sink); });
}

double bench::bandwidth_limit(std::size_t bytes) {
  const Rows data(bytes / sizeof(double) / kBlock * kBlock, 1.0);
  return best_rate(
      [&] { return sizeof(double) * rows::dot(data.data(), data.data(), data.size()); });
}

}  // namespace qhl
#endif
