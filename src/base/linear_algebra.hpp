#pragma once

#include <complex>
#include <vector>

// Eigen's decompositions on plain arrays, so that its headers are compiled only once.
namespace qhl {

/// Eigenvalues in ascending order. Component i of eigenvector k is vectors[k * size + i].
template <typename Scalar>
struct Eigensystem {
  std::vector<double> values;
  std::vector<Scalar> vectors;
};

/// `matrix` is row-major, and symmetric or Hermitian.
Eigensystem<double> diagonalise(const std::vector<double>& matrix, std::size_t size);
Eigensystem<std::complex<double>> diagonalise(const std::vector<std::complex<double>>& matrix,
                                              std::size_t size);

/// A covariance matrix as L L^T, with L lower triangular and row-major.
struct Cholesky {
  std::vector<double> factor;
  std::vector<double> inverse;
};

/// Works on the correlation matrix, so the variances may be of any sizes. A singular matrix gets
/// the smallest ridge that makes it regular; a zero variance gives zero rows in both results.
Cholesky cholesky(const std::vector<double>& covariance, std::size_t size);

/// The inverse of a covariance or a precision, by way of cholesky().
std::vector<double> inverse_of(const std::vector<double>& matrix, std::size_t size);

/// The correlation matrix. A parameter without variance correlates only with itself.
std::vector<double> correlation(const std::vector<double>& covariance, std::size_t size);

}  // namespace qhl
