#include "base/sparse.hpp"

#include <Eigen/SparseCholesky>

#include "base/error.hpp"

namespace qhl {

struct SparseCholesky::Factor {
  using Vectors =
      Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> solver;

  [[nodiscard]] Vectors view(std::span<double> values) const {
    return {values.data(), solver.rows(), static_cast<Eigen::Index>(values.size()) / solver.rows()};
  }
};

SparseCholesky::SparseCholesky(std::size_t size, std::span<const SparseEntry> entries) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(entries.size());
  for (const auto& [row, column, value] : entries)
    triplets.emplace_back(static_cast<int>(row), static_cast<int>(column), value);
  const auto rows = static_cast<Eigen::Index>(size);
  Eigen::SparseMatrix<double> matrix(rows, rows);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  auto factor = std::make_shared<Factor>();
  for (const double ridge : {0.0, 1e-13, 1e-10, 1e-7, 1e-4}) {
    factor->solver.setShift(0, 1 + ridge);
    factor->solver.compute(matrix);
    if (factor->solver.info() != Eigen::Success) continue;
    factor_ = std::move(factor);
    return;
  }
  refuse("the information of the data is not finite; narrow the prior, or rescale the parameters");
}

void SparseCholesky::solve(std::span<double> vectors) const {
  const Eigen::MatrixXd given = factor_->view(vectors);
  const Eigen::MatrixXd solved = factor_->solver.solve(given);
  factor_->view(vectors) = solved;
}

void SparseCholesky::correlate(std::span<double> vectors) const {
  Eigen::MatrixXd draws = factor_->view(vectors);
  factor_->solver.matrixU().solveInPlace(draws);
  factor_->view(vectors) = factor_->solver.permutationPinv() * draws;
}

}  // namespace qhl
