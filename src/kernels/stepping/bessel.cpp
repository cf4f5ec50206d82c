#include "kernels/stepping/bessel.hpp"

#include <algorithm>
#include <cmath>

namespace qhl {

// Miller's method: the recurrence is stable downwards, and J_0 + 2 J_2 + 2 J_4 + ... = 1. It gives
// all orders in the time that a library takes for one.
void chebyshev_weights(double x, double error, std::vector<double>& weights) {
  // Below this, two terms are exact to a double's precision.
  constexpr double kLinear = 1e-8;
  if (x < kLinear) return weights.assign({1, x});
  // Past x, J_k falls like Airy's function over a width of x^(1/3), and is below 1e-20 here.
  const auto top = static_cast<std::size_t>(x + 14 * std::cbrt(x) + 6);
  weights.assign(top + 2, 0.0);
  weights[top] = 1;
  for (std::size_t k = top; k > 0; --k)
    weights[k - 1] = 2 * static_cast<double>(k) / x * weights[k] - weights[k + 1];
  double sum = weights[0];
  for (std::size_t k = 2; k <= top; k += 2) sum += 2 * weights[k];
  for (double& weight : weights) weight *= 2 / sum;
  weights[0] /= 2;
  for (double rest = 0; weights.size() > 2 && (rest += std::abs(weights.back())) < error;)
    weights.pop_back();
}

}  // namespace qhl
