#include "base/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "base/error.hpp"

namespace qhl {
namespace {

template <typename Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <typename Scalar>
Matrix<Scalar> from_rows(const std::vector<Scalar>& values, std::size_t size) {
  const auto n = static_cast<Eigen::Index>(size);
  return Eigen::Map<const Matrix<Scalar>>(values.data(), n, n).transpose();
}

template <typename Scalar>
Eigensystem<Scalar> solve(const std::vector<Scalar>& matrix, std::size_t size) {
  if (size == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix<Scalar>> solver(from_rows(matrix, size));
  if (solver.info() != Eigen::Success) fail(Fault::internal, "a matrix could not be diagonalised");
  const double* values = solver.eigenvalues().data();
  const Scalar* vectors = solver.eigenvectors().data();
  return {{values, values + size}, {vectors, vectors + size * size}};
}

}  // namespace

Eigensystem<double> diagonalise(const std::vector<double>& matrix, std::size_t size) {
  return solve(matrix, size);
}

Eigensystem<std::complex<double>> diagonalise(const std::vector<std::complex<double>>& matrix,
                                              std::size_t size) {
  return solve(matrix, size);
}

std::vector<double> inverse_of(const std::vector<double>& matrix, std::size_t size) {
  const std::vector<double> root = cholesky(matrix, size).inverse;
  std::vector<double> inverse(size * size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t a = 0; a <= k; ++a) {
      for (std::size_t b = 0; b <= k; ++b)
        inverse[a * size + b] += root[k * size + a] * root[k * size + b];
    }
  }
  return inverse;
}

std::vector<double> correlation(const std::vector<double>& covariance, std::size_t size) {
  std::vector<double> result(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      const double scale =
          std::sqrt(covariance[i * size + i]) * std::sqrt(covariance[j * size + j]);
      if (scale > 0) result[i * size + j] = covariance[i * size + j] / scale;
    }
    result[i * size + i] = 1;
  }
  return result;
}

Cholesky cholesky(const std::vector<double>& covariance, std::size_t size) {
  Matrix<double> matrix = from_rows(correlation(covariance, size), size);
  Eigen::LLT<Matrix<double>> solver(matrix);
  for (int digits = 15; solver.info() != Eigen::Success; --digits) {
    if (digits < 0) fail(Fault::internal, "the covariance matrix is not finite");
    matrix.diagonal().array() += std::pow(10.0, -digits);
    solver.compute(matrix);
  }
  const Matrix<double> lower = solver.matrixL();
  Matrix<double> inverse = Matrix<double>::Identity(matrix.rows(), matrix.cols());
  solver.matrixL().solveInPlace(inverse);

  Cholesky result{std::vector<double>(size * size), std::vector<double>(size * size)};
  for (std::size_t i = 0; i < size; ++i) {
    const double deviation = std::sqrt(covariance[i * size + i]);
    if (!(deviation > 0)) continue;
    for (std::size_t j = 0; j < size; ++j) {
      result.factor[i * size + j] = deviation * lower.data()[j * size + i];
      result.inverse[j * size + i] = inverse.data()[i * size + j] / deviation;
    }
  }
  return result;
}

}  // namespace qhl
