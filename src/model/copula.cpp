#include "model/copula.hpp"

#include <algorithm>

#include "base/rows.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

// Nearer to 0 or 1, a share has no digits left.
constexpr double kLeastTail = 1e-15;
// A bound so many standard deviations away cuts off 3e-7, and counts as none.
constexpr double kFarBound = 5;

double proper_share(double share) { return std::clamp(share, kLeastTail, 1 - kLeastTail); }

}  // namespace

Correlations Correlations::among(const std::function<bool(std::size_t)>& keeps) const {
  Correlations kept;
  for (std::size_t a = 0; a < members.size(); ++a) {
    if (!keeps(members[a])) continue;
    kept.members.push_back(members[a]);
    for (std::size_t b = 0; b < members.size(); ++b) {
      if (keeps(members[b])) kept.matrix.push_back(matrix[a * members.size() + b]);
    }
  }
  return kept;
}

Copula::Copula(const std::vector<Marginal>& marginals, Correlations correlations)
    : correlations_(std::move(correlations)),
      root_(cholesky(correlations_.matrix, correlations_.members.size())) {
  for (const std::size_t p : correlations_.members) laws_.push_back(marginals[p]);
  for (std::size_t k = 0; k < laws_.size(); ++k)
    log_determinant_ += std::log(root_.factor[k * laws_.size() + k]);
}

double Copula::precision(std::size_t a, std::size_t b) const {
  const std::size_t size = laws_.size();
  double sum = 0;
  for (std::size_t k = std::max(a, b); k < size; ++k)
    sum += root_.inverse[k * size + a] * root_.inverse[k * size + b];
  return sum;
}

void Copula::join(double* uniforms) const {
  const auto at = [&](std::size_t j) -> double& {
    return uniforms[correlations_.members[j / kBlock] * kBlock + j % kBlock];
  };
  Rows white(laws_.size() * kBlock);
  Rows scores(white.size());
  for (std::size_t j = 0; j < white.size(); ++j) white[j] = normal_quantile(proper_share(at(j)));
  rows::multiply_lower(root_.factor, laws_.size(), white.data(), scores.data());
  for (std::size_t j = 0; j < white.size(); ++j) at(j) = proper_share(normal_cdf(scores[j]));
}

void Copula::add_log_density(const double* block, double* row) const {
  Rows scores(laws_.size() * kBlock);
  Rows white(scores.size());
  for (std::size_t k = 0; k < laws_.size(); ++k) {
    const Marginal& law = laws_[k];
    const double* x = block + correlations_.members[k] * kBlock;
    const bool uncut = std::min(law.a - law.lowest, law.highest - law.a) > kFarBound * law.b;
    for (std::size_t i = 0; i < kBlock; ++i) {
      scores[k * kBlock + i] =
          uncut ? (x[i] - law.a) / law.b : normal_quantile(proper_share(law.share_below(x[i])));
    }
  }
  rows::multiply_lower(root_.inverse, laws_.size(), scores.data(), white.data());
  Row apart;
  Row joined;
  rows::squared_lengths(scores.data(), laws_.size(), apart.data());
  rows::squared_lengths(white.data(), laws_.size(), joined.data());
  for (std::size_t i = 0; i < kBlock; ++i) row[i] += (apart[i] - joined[i]) / 2 - log_determinant_;
}

}  // namespace qhl
