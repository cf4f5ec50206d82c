#pragma once

#include <functional>

#include "model/expression.hpp"

namespace qhl {

/// The derivative by one symbol. Where there is none, as at the kink of abs, it is between those on
/// either side.
Expression derivative(const Expression& formula, Expression::Op kind, std::size_t index);

inline constexpr int kNoPolynomial = 1000;

/// The degree of the formula as a polynomial in the chosen symbols, or kNoPolynomial.
int polynomial_degree(const Expression& formula,
                      const std::function<bool(Expression::Op, std::size_t)>& chosen);

}  // namespace qhl
