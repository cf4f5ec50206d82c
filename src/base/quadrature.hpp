#pragma once

#include <vector>

namespace qhl {

/// The mean of f is the sum of weight * f(node).
struct QuadratureRule {
  std::vector<double> nodes;
  std::vector<double> weights;
};

/// For the standard normal law, and functions with no angular frequency above `bandwidth`. It is
/// the shorter of Gauss and Hermite's rule and the trapezoidal one, which grows only linearly.
QuadratureRule normal_rule(double bandwidth, double tolerance);
/// Its number of nodes.
double normal_rule_size(double bandwidth, double tolerance);

}  // namespace qhl
