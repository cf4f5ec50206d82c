#include "model/walk.hpp"

#include <algorithm>

#include "base/random_rows.hpp"

namespace qhl {
namespace {

// After a long pause, a step may cross the whole range many times.
double folded_into(const Marginal& law, double x) {
  if (x >= law.lowest && x <= law.highest) return x;
  const double range = law.highest - law.lowest;
  if (std::isinf(range)) return 2 * (x < law.lowest ? law.lowest : law.highest) - x;
  return std::min(law.highest, law.lowest + std::abs(std::remainder(x - law.lowest, 2 * range)));
}

}  // namespace

double interval_between(const Record& earlier, const Record& later) {
  const std::optional<double> from = earlier.timestamp();
  const std::optional<double> to = later.timestamp();
  return from && to ? std::max(0.0, *to - *from) : 1;  // a system's clock may be set back
}

void walk(const Prior& prior, const Stride& stride, std::uint64_t index, double* block) {
  std::vector<double> variances(prior.size());
  Row normals;
  for (const std::size_t p : prior.free()) {
    variances[p] = stride.steps[p] * stride.steps[p] * stride.interval;
    if (variances[p] == 0) continue;
    rows::normal(stride.key.child(p), index, 1, normals.data());
    const double size = std::sqrt(variances[p]);
    double* row = block + p * kBlock;
    for (std::size_t i = 0; i < kBlock; ++i)
      row[i] = folded_into(prior[p], row[i] + size * normals[i]);
  }
  prior.confine(block, variances);
}

}  // namespace qhl
