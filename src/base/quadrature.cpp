#include "base/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "base/linear_algebra.hpp"

namespace qhl {
namespace {

// The density has fallen to the tolerance at `reach`, and so has its Fourier transform. That puts
// the first alias of the highest frequency `reach` away from 0.
struct Trapezoids {
  double spacing;
  double per_side;

  Trapezoids(double bandwidth, double tolerance) {
    const double reach = std::sqrt(-2 * std::log(tolerance));
    spacing = 2 * std::numbers::pi / (bandwidth + reach);
    per_side = std::ceil(reach / spacing - 0.5);
  }
  [[nodiscard]] double size() const { return 2 * per_side + 1; }
};

// Golub and Welsch: the nodes are the eigenvalues of the polynomials' recurrence.
const QuadratureRule& gauss_hermite(std::size_t size) {
  thread_local std::map<std::size_t, QuadratureRule> rules;
  QuadratureRule& rule = rules[size];
  if (!rule.nodes.empty()) return rule;
  std::vector<double> recurrence(size * size);
  for (std::size_t k = 1; k < size; ++k)
    recurrence[k * size + k - 1] = recurrence[(k - 1) * size + k] = std::sqrt(k);
  const Eigensystem<double> solved = diagonalise(recurrence, size);
  rule.nodes = solved.values;
  for (std::size_t k = 0; k < size; ++k)
    rule.weights.push_back(std::pow(solved.vectors[k * size], 2));
  return rule;
}

}  // namespace

// With n nodes, Gauss and Hermite's error on cos(a x) is at most a^(2n) n! / (2n)!.
double normal_rule_size(double bandwidth, double tolerance) {
  constexpr int kLongestGauss = 64;
  const double trapezoids = Trapezoids(bandwidth, tolerance).size();
  double error = 1;
  for (int size = 1; size < trapezoids && size <= kLongestGauss; ++size) {
    error *= bandwidth * bandwidth / (4 * size - 2);
    if (error <= tolerance) return size;
  }
  return trapezoids;
}

QuadratureRule normal_rule(double bandwidth, double tolerance) {
  const Trapezoids trapezoids(bandwidth, tolerance);
  const double size = normal_rule_size(bandwidth, tolerance);
  if (size < trapezoids.size()) return gauss_hermite(static_cast<std::size_t>(size));
  QuadratureRule rule;
  for (std::size_t k = 0; k < static_cast<std::size_t>(size); ++k) {
    const double node = (static_cast<double>(k) - trapezoids.per_side) * trapezoids.spacing;
    rule.nodes.push_back(node);
    rule.weights.push_back(std::exp(-node * node / 2));
  }
  const double total = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (double& weight : rule.weights) weight /= total;
  return rule;
}

}  // namespace qhl
