#include "model/interval.hpp"

#include <algorithm>
#include <numbers>

namespace qhl {
namespace {

using Op = Expression::Op;

constexpr Interval kUndefined = {NAN, NAN};

bool holds_zero(Interval x) { return x.low <= 0 && x.high >= 0; }

Interval absolute(Interval x) {
  return {holds_zero(x) ? 0 : std::min(std::abs(x.low), std::abs(x.high)), x.magnitude()};
}

// For an operation that is monotonic in each operand. Rounding is monotonic too.
Interval at_corners(Op op, Interval a, Interval b) {
  Interval result = {HUGE_VAL, -HUGE_VAL};
  for (const double x : {a.low, a.high}) {
    for (const double y : {b.low, b.high}) {
      // An infinite bound is never reached, so its product with 0 is 0.
      const bool zero = op == Op::multiply && (x == 0 || y == 0);
      const double value = zero ? 0 : Expression::compute(op, x, y);
      if (std::isnan(value)) return kUndefined;
      result = {std::min(result.low, value), std::max(result.high, value)};
    }
  }
  return result;
}

// Whether x holds phase + k period for some whole k.
bool holds_phase(Interval x, double phase, double period) {
  return std::ceil((x.low - phase) / period) <= std::floor((x.high - phase) / period);
}

Interval wave_range(Op op, Interval x) {
  constexpr double kPi = std::numbers::pi;
  if (!x.is_finite()) return kUndefined;
  const double crest = op == Op::sin ? kPi / 2 : 0;
  const Interval ends = at_corners(op, x, {});
  return {holds_phase(x, crest + kPi, 2 * kPi) ? -1 : ends.low,
          holds_phase(x, crest, 2 * kPi) ? 1 : ends.high};
}

Interval power_range(Interval base, Interval exponent) {
  const bool whole = exponent.low == exponent.high && exponent.low == std::floor(exponent.low);
  if ((base.low < 0 && !whole) || (holds_zero(base) && exponent.low < 0)) return kUndefined;
  const bool even = whole && std::fmod(exponent.low, 2) == 0;
  return at_corners(Op::power, even ? absolute(base) : base, exponent);
}

}  // namespace

Interval enclose(const Expression& expression, const Ranges& ranges) {
  const Op op = expression.op();
  if (op == Op::number) return {expression.value(), expression.value()};
  if (expression.operands() == 0) return ranges(op, expression.index());
  const Interval a = enclose(expression.left(), ranges);
  const Interval b = enclose(expression.right(), ranges);
  if (std::isnan(a.low) || std::isnan(b.low)) return kUndefined;
  switch (op) {
    case Op::multiply:
      return expression.left() == expression.right() ? power_range(a, {2, 2})
                                                     : at_corners(op, a, b);
    case Op::divide:
      return holds_zero(b) ? kUndefined : at_corners(op, a, b);
    case Op::power:
      return power_range(a, b);
    case Op::sin:
    case Op::cos:
      return wave_range(op, a);
    case Op::tan:
      return holds_phase(a, std::numbers::pi / 2, std::numbers::pi) ? kUndefined
                                                                    : at_corners(op, a, b);
    case Op::log:
      return a.low <= 0 ? kUndefined : at_corners(op, a, b);
    case Op::abs:
      return absolute(a);
    default:
      return at_corners(op, a, b);
  }
}

}  // namespace qhl
