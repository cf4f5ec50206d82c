#pragma once

#include <cstddef>
#include <vector>

namespace qhl {

/// A factor of a likelihood that depends on one parameter alone:
/// sin^2(pi ((x - centre) rate + offset)) to the given power.
struct Factor {
  std::size_t parameter;
  double centre;
  double rate;
  double offset;
  double power;
};

/// The factors of one parameter, ready for many evaluations. A run of equal powers shares its
/// logarithms, and so is faster.
struct FactorProduct {
  /// Nearly all particles lie within `reach` of `centre`.
  FactorProduct(std::vector<Factor> of, double centre, double reach);
  /// sum += log(product), for a row of values of the parameter.
  void add_logarithm(const double* row, double* sum) const;

  std::vector<Factor> factors;
  double origin;
  double unit;
  bool rough;  ///< The factors are then functions of (x - origin) / unit, in single precision.
};

}  // namespace qhl
