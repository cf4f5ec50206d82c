#include "assess/derived.hpp"

#include "assess/region.hpp"

namespace qhl {
namespace {

void evaluate_row(const Expression& formula, const double* block, double* row) {
  for (std::size_t i = 0; i < kBlock; ++i)
    row[i] = formula.evaluate(
        [&](Expression::Op /*kind*/, std::size_t p) { return block[p * kBlock + i]; });
}

}  // namespace

std::vector<std::optional<DerivedValue>> derived_values(const Cloud& cloud,
                                                        std::span<const Derived> derived) {
  if (derived.empty()) return {};
  // Their squares must fit a double.
  constexpr double kLargest = 1e150;
  Cloud values(cloud.ranks(), cloud.total(), derived.size());
  values.weights() = cloud.weights();
  std::vector<double> undefined(derived.size());
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    for (std::size_t k = 0; k < derived.size(); ++k) {
      double* row = values.block(b) + k * kBlock;
      evaluate_row(derived[k].formula, cloud.block(b), row);
      for (std::size_t i = 0; i < kBlock; ++i) {
        if (std::abs(row[i]) < kLargest) continue;
        row[i] = 0;
        if (cloud.weights(b)[i] > 0) undefined[k] = 1;
      }
    }
  }
  cloud.ranks().max(undefined);
  const Moments spread = moments(values, std::vector<double>(derived.size()));
  const auto intervals = marginal_intervals(values, spread);
  std::vector<std::optional<DerivedValue>> result(derived.size());
  for (std::size_t k = 0; k < derived.size(); ++k) {
    if (undefined[k] == 0)
      result[k] = {spread.mean[k], std::sqrt(spread.variance[k]), intervals[k]};
  }
  return result;
}

void mark_within(const Cloud& cloud, std::size_t block, std::span<const RequiredRange> ranges,
                 double* rows) {
  for (const RequiredRange& required : ranges) {
    evaluate_row(required.formula, cloud.block(block), rows);
    for (double& value : std::span(rows, kBlock))
      value = value >= required.range.low && value <= required.range.high ? 1 : 0;
    rows += kBlock;
  }
}

}  // namespace qhl
