#pragma once

#include <cstddef>
#include <span>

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

/// Adds the logarithms of the factors, for a row of values of their parameter, to `sum`. A run of
/// equal powers shares its logarithms, and so is faster.
void add_log_factors(std::span<const Factor> factors, const double* row, double* sum);

}  // namespace qhl
