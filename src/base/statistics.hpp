#pragma once

#include <vector>

namespace qhl {

double normal_cdf(double z);
double normal_quantile(double probability);
double chi_square_quantile(double degrees, double probability);
/// The probability that a chi-square variable exceeds `value`.
double chi_square_tail(double degrees, double value);

/// The sample quantile, with linear interpolation. `values` must not be empty.
double quantile(std::vector<double> values, double probability);

/// The least-squares slope of `values` against their index.
double slope(const std::vector<double>& values);

}  // namespace qhl
