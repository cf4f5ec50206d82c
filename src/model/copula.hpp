#pragma once

#include <functional>
#include <vector>

#include "base/linear_algebra.hpp"
#include "model/marginal.hpp"

namespace qhl {

/// Among parameters whose priors are normal.
struct Correlations {
  std::vector<std::size_t> members;
  std::vector<double> matrix;  ///< Row-major, and positive definite.

  [[nodiscard]] Correlations among(const std::function<bool(std::size_t)>& keeps) const;
};

/// Joins marginals by the correlations of their normal scores. Where their bounds are far, that is
/// the multivariate normal law. Unlike that law cut to near bounds, it can be drawn from directly
/// and has a known normalisation, in any dimension.
class Copula {
 public:
  /// `marginals` are those of all parameters.
  Copula(const std::vector<Marginal>& marginals, Correlations correlations);

  [[nodiscard]] const Correlations& correlations() const { return correlations_; }
  /// Of two members, by their places: an entry of the inverse of the correlations.
  [[nodiscard]] double precision(std::size_t a, std::size_t b) const;
  /// Makes the members' rows of a block of uniform numbers depend on each other.
  void join(double* uniforms) const;
  /// Adds the log of the joint density over the product of the marginal ones.
  void add_log_density(const double* block, double* row) const;

 private:
  Correlations correlations_;
  std::vector<Marginal> laws_;  // by member
  Cholesky root_;
  double log_determinant_ = 0;  // of the root
};

}  // namespace qhl
