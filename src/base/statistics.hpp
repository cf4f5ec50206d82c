#pragma once

#include <span>
#include <vector>

namespace qhl {

double normal_cdf(double z);
double normal_quantile(double probability);
double chi_square_quantile(double degrees, double probability);
/// Of the squared Mahalanobis distance of a new normal point, by the mean and covariance of so many
/// others. Those must be more than the dimension.
double hotelling_quantile(double dimension, double points, double probability);
/// The probability that a chi-square variable exceeds `value`.
double chi_square_tail(double degrees, double value);

/// The logarithm of the gamma function, for x above 0.
double log_gamma(double x);
/// The logarithm of the sum of the exponentials. `logs` must not be empty.
double log_sum_exp(std::span<const double> logs);

/// The sample quantile, with linear interpolation. `values` must not be empty.
double quantile(std::vector<double> values, double probability);

/// Minus the least-squares slope of ln(value) against the index.
double decay_exponent(std::span<const double> values);

/// With both ends; only `from` if `count` is 1.
std::vector<double> evenly_spaced(double from, double to, std::size_t count);

}  // namespace qhl
