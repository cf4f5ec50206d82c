#pragma once

#include <span>
#include <vector>

#include "likelihood/derivatives.hpp"
#include "search/space.hpp"

namespace qhl {

/// matrix += weight * vector vector^T
void add_square(double weight, std::span<const double> vector, std::vector<double>& matrix);
/// Adds a spring along a wall's normal to a row-major matrix of `size` rows.
void add_wall(const Wall& wall, double stiffness, std::size_t size, std::vector<double>& matrix);

/// The log posterior near a point, as a quadratic plus the barrier of the prior's walls, and the
/// steps of damped Fisher scoring that it suggests. It keeps its storage from point to point.
class Ascent {
 public:
  explicit Ascent(const Space& space) : space_(&space), size_(space.size()) {}

  /// `slope` is in the space's coordinates.
  void centre_on(const Position& point, const Slope& slope);
  /// The step to the top, less damping * the sum of (step / unit)^2 / 2. It stays inside.
  [[nodiscard]] Position step(double damping, std::span<const double> units);
  /// What the model expects of a step.
  [[nodiscard]] double gain(const Position& step) const;
  /// Minus the model's second derivatives.
  [[nodiscard]] std::vector<double> precision() const;

 private:
  void factorise();
  void solve_lower(Position& vector, std::size_t first) const;
  [[nodiscard]] Position solve(double damping, std::span<const double> units);
  bool retarget(const Position& step);

  const Space* space_;
  std::size_t size_;
  Position gradient_;
  std::vector<double> curvature_;
  std::vector<Wall> walls_;
  std::vector<double> targets_;  // by wall, the slack at which the step is expected to end
  std::vector<double> factor_;   // Cholesky's, of the latest system
  Position normal_;
};

}  // namespace qhl
