#pragma once

#include <cmath>
#include <functional>

#include "model/expression.hpp"

namespace qhl {

/// The numbers from `low` to `high`. Both are NaN where a formula may be undefined.
struct Interval {
  double low = 0;
  double high = 0;

  [[nodiscard]] bool is_finite() const { return std::isfinite(low) && std::isfinite(high); }
  /// The largest absolute value.
  [[nodiscard]] double magnitude() const { return std::fmax(std::abs(low), std::abs(high)); }
};

/// Gives the range of a symbol.
using Ranges = std::function<Interval(Expression::Op kind, std::size_t index)>;

/// Holds every value that the formula takes while its symbols stay in their ranges. It may be too
/// wide where a symbol occurs more than once.
Interval enclose(const Expression& expression, const Ranges& ranges);

}  // namespace qhl
