#pragma once

#include <span>
#include <vector>

#include "base/linear_algebra.hpp"
#include "search/state.hpp"

namespace qhl {

/// A mixture of Student's laws with the components' weights, centres and shapes. Their tails are as
/// heavy as costs a normal posterior about a tenth of its effective sample size. No call is
/// collective.
class StudentMixture {
 public:
  /// The weights need not add up to 1.
  explicit StudentMixture(std::vector<Component> components);

  [[nodiscard]] std::size_t size() const { return components_.size(); }
  [[nodiscard]] const Component& operator[](std::size_t k) const { return components_[k]; }
  [[nodiscard]] const Cholesky& root(std::size_t k) const { return roots_[k]; }

  /// The log density of a block of positions. `shares` gets a row for each component: its share of
  /// that density.
  [[nodiscard]] Row log_density(const double* positions, Rows& shares) const;
  /// The component that holds this fraction of the cumulative weight.
  [[nodiscard]] std::size_t component_at(double fraction) const;
  /// An autoregressive step that is reversible under one component. A size of 1 forgets the start.
  void step(std::size_t k, double size, RandomStream& random, Position& position) const;

 private:
  std::vector<Component> components_;
  std::size_t dimension_;
  std::size_t degrees_;
  std::vector<Cholesky> roots_;
  std::vector<double> log_heights_;  // of the weighted densities at their centres
  std::vector<double> cumulative_;
};

/// The coordinates of a block of particles inside the space, as rows.
void positions_of(const Space& space, const double* block, Rows& positions);

}  // namespace qhl
