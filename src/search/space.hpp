#pragma once

#include <array>
#include <vector>

#include "base/block.hpp"
#include "model/prior.hpp"

namespace qhl {

/// One value for each coordinate of a Space.
using Position = std::vector<double>;

/// A limit of the prior, as seen from a point. It leans on at most two coordinates.
struct Wall {
  double slack;  ///< Above 0 inside.
  std::array<std::size_t, 2> coordinates;
  std::array<double, 2> slopes;  ///< Of the slack.

  /// How a step changes the slack.
  [[nodiscard]] double along(const Position& step) const {
    return slopes[0] * step[coordinates[0]] + slopes[1] * step[coordinates[1]];
  }
};

/// The coordinates in which peaks are sought and described: one for each free parameter, which is
/// the parameter itself or, under a log-uniform prior, its logarithm.
///
/// A mirror is a parameter whose sign neither the prior nor the data can tell. Only its positive
/// half is in the space, so that m mirrors make one peak of 2^m.
class Space {
 public:
  /// The prior must outlive it. `mirrors` are coordinates.
  Space(const Prior& prior, std::vector<std::size_t> mirrors);

  [[nodiscard]] const Prior& prior() const { return *prior_; }
  [[nodiscard]] std::size_t size() const { return axes_.size(); }
  [[nodiscard]] const std::vector<std::size_t>& mirrors() const { return mirrors_; }

  struct Axis {
    std::size_t parameter;
    bool logarithmic;
    double lowest;  ///< The bounds, which may be infinite.
    double highest;
    double from;  ///< The stretch that holds all but a trace of the prior.
    double to;
    double centre;  ///< Of a normal prior.
    double width;   ///< The prior's standard deviation.
  };
  [[nodiscard]] const Axis& operator[](std::size_t k) const { return axes_[k]; }

  /// All parameters, pinned ones too.
  [[nodiscard]] std::vector<double> hypothesis(const Position& point) const;
  /// Mirrors lose their signs. The point may be outside the walls.
  [[nodiscard]] Position point(const std::vector<double>& hypothesis) const;
  /// The derivative of the parameter by its coordinate.
  [[nodiscard]] double stretch(const Position& point, std::size_t k) const;
  [[nodiscard]] Position draw(RandomKey key) const;

  /// Replaces the list.
  void list_walls(const Position& point, std::vector<Wall>& walls) const;
  [[nodiscard]] bool inside(const Position& point) const;
  /// The point if it is inside; else one near it that is. `anchor` must be.
  [[nodiscard]] Position brought_inside(Position point, const Position& anchor) const;

  /// The log density of the prior without its walls, up to a constant. A common prior counts as
  /// normal, which is close enough to find peaks.
  [[nodiscard]] double log_prior(const Position& point) const;
  /// Adds its gradient, and minus its second derivatives.
  void add_prior(const Position& point, Position& gradient, std::vector<double>& precision) const;
  /// The sum of the logarithms of the walls' slacks; -inf outside. Added to the log posterior, it
  /// moves a peak from a wall to about the posterior's mean, and gives it about the right width.
  [[nodiscard]] double barrier(const Position& point) const;

 private:
  struct Stiffness {
    std::size_t row;
    std::size_t column;
    double value;
  };
  /// The first coordinate's parameter is at most `ratio` times the second's.
  struct Tie {
    std::array<std::size_t, 2> coordinates;
    double ratio;
  };
  void add_stiffness(std::size_t k);
  void add_correlations(const Copula& copula);

  const Prior* prior_;
  std::vector<std::size_t> mirrors_;
  std::vector<Axis> axes_;
  std::vector<Tie> ties_;
  std::vector<Stiffness> stiffness_;  // the prior's precision matrix
};

}  // namespace qhl
