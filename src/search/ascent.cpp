#include "search/ascent.hpp"

#include <algorithm>
#include <numeric>

namespace qhl {
namespace {

// The walls' stiffnesses settle in two or three rounds, and the next step mends what is left.
constexpr int kMostWallRounds = 4;
// A step leaves at least this share of each slack.
constexpr double kSlackKept = 0.01;
// A pivot below this share of its diagonal entry is rounding.
constexpr double kLeastPivot = 1e-14;

}  // namespace

void add_square(double weight, std::span<const double> vector, std::vector<double>& matrix) {
  const std::size_t size = vector.size();
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) matrix[i * size + j] += weight * vector[i] * vector[j];
  }
}

void Ascent::centre_on(const Position& point, const Slope& slope) {
  gradient_ = slope.gradient;
  curvature_ = slope.information;
  space_->add_prior(point, gradient_, curvature_);
  space_->list_walls(point, walls_);
  targets_.clear();
  for (const Wall& wall : walls_) targets_.push_back(wall.slack);
}

void add_wall(const Wall& wall, double stiffness, std::size_t size, std::vector<double>& matrix) {
  for (std::size_t a = 0; a < 2; ++a) {
    for (std::size_t b = 0; b < 2; ++b) {
      matrix[wall.coordinates.at(a) * size + wall.coordinates.at(b)] +=
          stiffness * wall.slopes.at(a) * wall.slopes.at(b);
    }
  }
}

// In place, since a general library would spend longer on its storage than on these few numbers.
void Ascent::factorise() {
  for (std::size_t i = 0; i < size_; ++i) {
    double* row = &factor_[i * size_];
    for (std::size_t j = 0; j <= i; ++j) {
      const double* other = &factor_[j * size_];
      const double rest = row[j] - std::inner_product(row, row + j, other, 0.0);
      row[j] = j < i ? rest / other[j] : std::sqrt(std::max(rest, kLeastPivot * row[j]));
    }
  }
}

// For a vector that is zero before `first`.
void Ascent::solve_lower(Position& vector, std::size_t first) const {
  for (std::size_t i = first; i < size_; ++i) {
    const double* row = &factor_[i * size_];
    vector[i] =
        (vector[i] - std::inner_product(row + first, row + i, &vector[first], 0.0)) / row[i];
  }
}

// A wall pushes with 1 / slack. The secant of that, from here to its target, makes it a spring.
Position Ascent::solve(double damping, std::span<const double> units) {
  factor_ = curvature_;
  Position step = gradient_;
  for (std::size_t k = 0; k < size_; ++k) factor_[k * size_ + k] += damping / (units[k] * units[k]);
  for (std::size_t w = 0; w < walls_.size(); ++w) {
    const Wall& wall = walls_[w];
    add_wall(wall, 1 / (wall.slack * targets_[w]), size_, factor_);
    for (std::size_t a = 0; a < 2; ++a)
      step[wall.coordinates.at(a)] += wall.slopes.at(a) / wall.slack;
  }
  factorise();
  solve_lower(step, 0);
  for (std::size_t i = size_; i-- > 0;) {
    step[i] /= factor_[i * size_ + i];
    for (std::size_t j = 0; j < i; ++j) step[j] -= factor_[i * size_ + j] * step[i];
  }
  return step;
}

// For each wall that the step misjudged: takes its spring out of the system, and finds the slack at
// which its true push balances the rest.
bool Ascent::retarget(const Position& step) {
  bool changed = false;
  for (std::size_t w = 0; w < walls_.size(); ++w) {
    const Wall& wall = walls_[w];
    const double moved = wall.along(step);
    if (wall.slack + moved > targets_[w] / 2 && wall.slack + moved < 2 * targets_[w]) continue;
    normal_.assign(size_, 0);
    for (std::size_t a = 0; a < 2; ++a) normal_[wall.coordinates.at(a)] += wall.slopes.at(a);
    solve_lower(normal_, std::ranges::min(wall.coordinates));
    const double stiffness =
        1 / std::inner_product(normal_.begin(), normal_.end(), normal_.begin(), 0.0);
    const double rest =
        std::max(kLeastPivot * stiffness, stiffness - 1 / (wall.slack * targets_[w]));
    const double push = moved * stiffness - 1 / wall.slack + rest * wall.slack;
    const double root = std::sqrt(push * push + 4 * rest);
    targets_[w] = push > 0 ? (push + root) / (2 * rest) : 2 / (root - push);
    changed = true;
  }
  return changed;
}

Position Ascent::step(double damping, std::span<const double> units) {
  Position result = solve(damping, units);
  for (int round = 1; round < kMostWallRounds && retarget(result); ++round)
    result = solve(damping, units);
  double share = 1;
  for (const Wall& wall : walls_) {
    const double allowed = (1 - kSlackKept) * wall.slack;
    if (-wall.along(result) > allowed) share = std::min(share, allowed / -wall.along(result));
  }
  for (double& value : result) value = std::isfinite(value) ? value * share : 0;
  return result;
}

double Ascent::gain(const Position& step) const {
  double sum = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    const double bend = std::inner_product(step.begin(), step.end(), &curvature_[i * size_], 0.0);
    sum += step[i] * (gradient_[i] - bend / 2);
  }
  for (const Wall& wall : walls_) sum += std::log1p(wall.along(step) / wall.slack);
  return sum;
}

std::vector<double> Ascent::precision() const {
  std::vector<double> matrix = curvature_;
  for (const Wall& wall : walls_) add_wall(wall, std::pow(wall.slack, -2), size_, matrix);
  return matrix;
}

}  // namespace qhl
