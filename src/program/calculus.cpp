#include "program/calculus.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace qhl {
namespace {

// A step that interval arithmetic can enclose.
Expression sign_of(const Expression& a) {
  return Expression::apply(Expression::Op::tanh, 1e100 * a);
}

bool has_index(Expression::Op op) {
  return op == Expression::Op::parameter || op == Expression::Op::control ||
         op == Expression::Op::latent;
}

}  // namespace

Expression derivative(const Expression& formula, Expression::Op kind, std::size_t index) {
  using Op = Expression::Op;
  if (!formula.depends_on(kind)) return 0.0;
  if (formula.operands() == 0) return !has_index(kind) || formula.index() == index ? 1.0 : 0.0;
  const Expression& a = formula.left();
  const Expression b = formula.operands() > 1 ? formula.right() : Expression();
  const Expression da = derivative(a, kind, index);
  const Expression db = derivative(b, kind, index);
  if (da.is_zero() && db.is_zero()) return 0.0;
  const auto call = [](Op op, const Expression& x) { return Expression::apply(op, x); };
  const auto raised = [](const Expression& x, const Expression& exponent) {
    return Expression::apply(Op::power, x, exponent);
  };
  switch (formula.op()) {
    case Op::add:
      return da + db;
    case Op::subtract:
      return da - db;
    case Op::multiply:
      return da * b + a * db;
    case Op::divide:
      return db.is_zero() ? da / b : (da - formula * db) / b;
    case Op::power:
      return db.is_zero() ? b * raised(a, b - 1.0) * da
                          : formula * (db * call(Op::log, a) + b * da / a);
    case Op::max:
      return (da + db + sign_of(a - b) * (da - db)) / 2.0;
    case Op::min:
      return (da + db - sign_of(a - b) * (da - db)) / 2.0;
    case Op::negate:
      return -da;
    case Op::sin:
      return call(Op::cos, a) * da;
    case Op::cos:
      return -call(Op::sin, a) * da;
    case Op::tan:
      return (1.0 + raised(formula, 2.0)) * da;
    case Op::exp:
      return formula * da;
    case Op::log:
      return da / a;
    case Op::sqrt:
      return da / (2.0 * formula);
    case Op::abs:
      return sign_of(a) * da;
    case Op::tanh:
      return (1.0 - raised(formula, 2.0)) * da;
    default:
      return 2 * std::numbers::inv_sqrtpi * call(Op::exp, -raised(a, 2.0)) * da;  // erf
  }
}

int polynomial_degree(const Expression& formula,
                      const std::function<bool(Expression::Op, std::size_t)>& chosen) {
  using Op = Expression::Op;
  const Op op = formula.op();
  if (formula.is_number()) return 0;
  if (formula.operands() == 0) return chosen(op, has_index(op) ? formula.index() : 0) ? 1 : 0;
  const int left = polynomial_degree(formula.left(), chosen);
  const int right = formula.operands() > 1 ? polynomial_degree(formula.right(), chosen) : 0;
  if (op == Op::add || op == Op::subtract || op == Op::negate) return std::max(left, right);
  if (op == Op::multiply) return std::min(kNoPolynomial, left + right);
  if (op == Op::divide && right == 0) return left;
  if (op == Op::power && formula.right().is_number()) {
    const double exponent = formula.right().value();
    if (exponent >= 0 && exponent == std::round(exponent))
      return static_cast<int>(std::min<double>(kNoPolynomial, left * exponent));
  }
  return left + right == 0 ? 0 : kNoPolynomial;
}

}  // namespace qhl
