#pragma once

#include "base/sparse.hpp"
#include "local/composite.hpp"

namespace qhl {

/// The prior's part of the height of one coordinate, without the ceilings: its normal law, if it
/// has one, and the barrier of its bounds; see Space::barrier().
double prior_height(const Space& space, std::size_t k, double value);

/// The local log posterior near a point, as a quadratic. No call is collective.
class Curvature {
 public:
  /// The space must outlive it.
  Curvature(const Space& space, Position point, std::vector<WindowSlope> slopes);

  [[nodiscard]] const Position& point() const { return point_; }
  [[nodiscard]] const std::vector<WindowSlope>& slopes() const { return slopes_; }
  [[nodiscard]] double height() const { return height_; }
  /// By coordinate, the most radians by which a unit of it turns a signal.
  [[nodiscard]] const std::vector<double>& rates() const { return rates_; }
  /// The prior's part of the curvature, as a sum of squares: each is (slopes . step / slack)^2.
  [[nodiscard]] const std::vector<Wall>& springs() const { return springs_; }
  [[nodiscard]] SparseCholesky factor() const { return {point_.size(), entries_}; }

  /// The largest gain that one coordinate has in the undamped step.
  [[nodiscard]] double remaining() const;
  /// Where a damped step of Fisher scoring leads. It stays inside the prior, and turns no phase by
  /// more than about a radian.
  [[nodiscard]] Position stepped(std::span<const double> damping) const;
  /// The standard deviations, to about 10%, with no allowance for shared shots.
  [[nodiscard]] std::vector<double> deviations() const;

 private:
  [[nodiscard]] std::vector<Wall> step_limits() const;

  const Space* space_;
  Position point_;
  std::vector<WindowSlope> slopes_;
  double height_ = 0;
  std::vector<double> gradient_;
  std::vector<double> diagonal_;
  std::vector<double> rates_;
  std::vector<Wall> walls_;
  std::vector<Wall> springs_;
  std::vector<SparseEntry> entries_;
};

/// Mirrors a point back over each wall that it has crossed, in the metric of the deviations. What
/// still lies outside is taken from `anchor`.
Position reflected_inside(const Space& space, Position point, const Position& anchor,
                          std::span<const double> deviations);

}  // namespace qhl
