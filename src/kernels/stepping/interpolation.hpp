#pragma once

#include <array>

namespace qhl {

/// Of the polynomials that stand in for a coefficient over one step.
inline constexpr int kHighestDegree = 9;

/// Interpolation on [0, 1] at the extrema of a Chebyshev polynomial.
struct Interpolation {
  using Numbers = std::array<double, kHighestDegree + 1>;

  Numbers nodes;
  std::array<Numbers, kHighestDegree + 1> to_chebyshev;  ///< [order][node]
  std::array<Numbers, kHighestDegree + 1> to_powers;     ///< [power][order]

  /// For a degree from 1 to kHighestDegree.
  static const Interpolation& of_degree(int degree);
};

}  // namespace qhl
