#include "smc/components.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/rows.hpp"

namespace qhl {
namespace {

// The degrees of freedom exceed the dimension by so many, which gives a line a finite kurtosis.
constexpr std::size_t kSpareDegrees = 5;

}  // namespace

StudentMixture::StudentMixture(std::vector<Component> components)
    : components_(std::move(components)),
      dimension_(components_[0].centre.size()),
      degrees_(dimension_ + kSpareDegrees) {
  double total = 0;
  for (const Component& component : components_) cumulative_.push_back(total += component.weight);
  for (double& value : cumulative_) value /= total;
  const auto d = static_cast<double>(dimension_);
  const auto nu = static_cast<double>(degrees_);
  const double log_constant =
      std::lgamma((nu + d) / 2) - std::lgamma(nu / 2) - d / 2 * std::log(nu * std::numbers::pi);
  for (Component& component : components_) {
    const Cholesky& root = roots_.emplace_back(cholesky(component.covariance, dimension_));
    double log_height = log_constant + std::log(component.weight /= total);
    for (std::size_t k = 0; k < dimension_; ++k)
      log_height -= std::log(root.factor[k * (dimension_ + 1)]);
    log_heights_.push_back(log_height);
  }
}

Row StudentMixture::log_density(const double* positions, Rows& shares) const {
  thread_local Rows scratch;
  double* centred = reserve(scratch, 2 * dimension_ * kBlock);
  double* white = centred + dimension_ * kBlock;
  shares.assign(size() * kBlock, 0);
  Row top;
  top.fill(-HUGE_VAL);
  for (std::size_t k = 0; k < size(); ++k) {
    for (std::size_t j = 0; j < dimension_; ++j) {
      const double centre = components_[k].centre[j];
      for (std::size_t i = j * kBlock; i < (j + 1) * kBlock; ++i)
        centred[i] = positions[i] - centre;
    }
    rows::multiply_lower(roots_[k].inverse, dimension_, centred, white);
    Row lengths;
    rows::squared_lengths(white, dimension_, lengths.data());
    for (double& value : lengths) value = 1 + value / static_cast<double>(degrees_);
    double* row = &shares[k * kBlock];
    rows::add_logarithm(static_cast<double>(degrees_ + dimension_) / 2, lengths.data(), row);
    for (std::size_t i = 0; i < kBlock; ++i)
      top[i] = std::max(top[i], row[i] = log_heights_[k] - row[i]);
  }
  Row total{};
  for (double* row = shares.data(); row < shares.data() + shares.size(); row += kBlock) {
    for (std::size_t i = 0; i < kBlock; ++i) row[i] -= top[i];
    rows::exponentiate(row);
    for (std::size_t i = 0; i < kBlock; ++i) total[i] += row[i];
  }
  rows::add_logarithm(1, total.data(), top.data());
  for (double& value : total) value = 1 / value;
  for (std::size_t k = 0; k < size(); ++k) rows::multiply(total.data(), &shares[k * kBlock]);
  return top;
}

std::size_t StudentMixture::component_at(double fraction) const {
  return std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, fraction) -
         cumulative_.begin();
}

// In whitened coordinates z' = sqrt(1 - size^2) z + size s xi. Student's law is a mixture of
// normals of scale s, which is drawn given z; or afresh, where z is to be forgotten.
void StudentMixture::step(std::size_t k, double size, RandomStream& random,
                          Position& position) const {
  const std::size_t d = dimension_;
  const Position& centre = components_[k].centre;
  thread_local Position white;
  white.assign(d, 0);
  for (std::size_t j = 0; size < 1 && j < d; ++j) position[j] -= centre[j];
  for (std::size_t j = 0; size < 1 && j < d; ++j) {
    const double* row = &roots_[k].inverse[j * d];
    white[j] = std::inner_product(row, row + j + 1, position.begin(), 0.0);
  }
  // Chi-square with two degrees of freedom is minus twice the logarithm of a uniform number.
  const std::size_t degrees = size < 1 ? degrees_ + d : degrees_;
  double chi_square = degrees % 2 == 1 ? std::pow(random.normal(), 2) : 0;
  for (std::size_t j = 0; j < degrees / 2; ++j) chi_square -= 2 * std::log(random.uniform());
  const double length = std::inner_product(white.begin(), white.end(), white.begin(), 0.0);
  const double spread = size * std::sqrt((static_cast<double>(degrees_) + length) / chi_square);
  const double kept = std::sqrt(1 - size * size);
  for (std::size_t j = 0; j < d; ++j) {
    white[j] = kept * white[j] + spread * random.normal();
    const double* row = &roots_[k].factor[j * d];
    position[j] = centre[j] + std::inner_product(row, row + j + 1, white.begin(), 0.0);
  }
}

void positions_of(const Space& space, const double* block, Rows& positions) {
  positions.assign(space.size() * kBlock, 0);
  for (std::size_t k = 0; k < space.size(); ++k) {
    const double* row = block + space[k].parameter * kBlock;
    if (space[k].logarithmic) {
      rows::add_logarithm(1, row, &positions[k * kBlock]);
    } else {
      std::copy_n(row, kBlock, &positions[k * kBlock]);
    }
  }
}

}  // namespace qhl
