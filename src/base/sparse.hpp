#pragma once

#include <memory>
#include <span>
#include <vector>

// Eigen's sparse Cholesky decomposition on plain arrays.
namespace qhl {

/// Of the lower triangle of a symmetric matrix. Entries at the same place add up.
struct SparseEntry {
  std::size_t row;
  std::size_t column;
  double value;
};

/// A positive definite matrix A, factorised in an order that keeps it sparse. Its arguments hold
/// one or more vectors side by side: component k of vector i is at [k * vectors + i].
class SparseCholesky {
 public:
  /// A matrix that rounding has made singular gets the smallest ridge that mends it.
  SparseCholesky(std::size_t size, std::span<const SparseEntry> entries);

  /// Multiplies by the inverse of A.
  void solve(std::span<double> vectors) const;
  /// Turns standard normal numbers into draws whose covariance is the inverse of A.
  void correlate(std::span<double> vectors) const;

 private:
  struct Factor;
  std::shared_ptr<const Factor> factor_;
};

}  // namespace qhl
