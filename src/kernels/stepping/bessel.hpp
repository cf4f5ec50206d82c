#pragma once

#include <vector>

namespace qhl {

/// The weights of exp(-ixH) = sum over k of weight[k] (-i)^k T_k(H), for Chebyshev's polynomials
/// T_k and |H| <= 1. They are J_0(x) and 2 J_k(x), and those left out add up to less than `error`.
void chebyshev_weights(double x, double error, std::vector<double>& weights);

}  // namespace qhl
