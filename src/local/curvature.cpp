#include "local/curvature.hpp"

#include <algorithm>

namespace qhl {
namespace {

// A step uses at most this share of the distance to a wall,
constexpr double kSlackUsed = 0.8;
// turns by at most so many radians, and changes a logarithm by at most as much.
constexpr double kLongestTurn = 1;
// Steps that pass those limits are pinned to them, and the rest is solved again.
constexpr int kMostPinnings = 4;
constexpr double kPinStiffness = 1e4;  // over the coordinate's own curvature
constexpr int kMostReflections = 8;
constexpr std::size_t kDeviationDraws = 64;

// A common prior counts as independent ones of the same width.
bool has_normal_prior(const Space& space, std::size_t k) {
  const Marginal::Kind kind = space.prior()[space[k].parameter].kind;
  return kind == Marginal::Kind::normal || kind == Marginal::Kind::common;
}

void add_spring(const Wall& wall, double stiffness, std::vector<SparseEntry>& entries) {
  const auto [a, b] = wall.coordinates;
  entries.push_back({a, a, stiffness * wall.slopes[0] * wall.slopes[0]});
  if (a == b) return;
  entries.push_back({b, b, stiffness * wall.slopes[1] * wall.slopes[1]});
  entries.push_back({std::max(a, b), std::min(a, b), stiffness * wall.slopes[0] * wall.slopes[1]});
}

void add_push(const Wall& wall, double force, std::vector<double>& gradient) {
  for (std::size_t side = 0; side < 2; ++side)
    gradient[wall.coordinates.at(side)] += force * wall.slopes.at(side);
}

}  // namespace

double prior_height(const Space& space, std::size_t k, double value) {
  const Space::Axis& axis = space[k];
  double height =
      has_normal_prior(space, k) ? -std::pow((value - axis.centre) / axis.width, 2) / 2 : 0;
  if (axis.lowest > -HUGE_VAL) height += std::log(value - axis.lowest);
  if (axis.highest < HUGE_VAL) height += std::log(axis.highest - value);
  return height;
}

Curvature::Curvature(const Space& space, Position point, std::vector<WindowSlope> slopes)
    : space_(&space),
      point_(std::move(point)),
      slopes_(std::move(slopes)),
      gradient_(point_.size()),
      diagonal_(point_.size()),
      rates_(point_.size()) {
  for (const WindowSlope& slope : slopes_) {
    height_ += slope.value;
    const std::vector<std::size_t>& at = slope.coordinates;
    for (std::size_t a = 0; a < at.size(); ++a) {
      gradient_[at[a]] += slope.gradient[a];
      rates_[at[a]] = std::max(rates_[at[a]], slope.rates[a]);
      for (std::size_t b = 0; b <= a; ++b) {
        const double value = slope.information[a * at.size() + b];
        if (value != 0) entries_.push_back({at[a], at[b], value});
      }
    }
  }
  space.list_walls(point_, walls_);
  springs_ = walls_;
  for (const Wall& wall : walls_) {
    height_ += std::log(wall.slack);
    add_push(wall, 1 / wall.slack, gradient_);
  }
  for (std::size_t k = 0; k < point_.size(); ++k) {
    if (!has_normal_prior(space, k)) continue;
    const double pull = (space[k].centre - point_[k]) / space[k].width;
    height_ -= pull * pull / 2;
    gradient_[k] += pull / space[k].width;
    springs_.push_back({space[k].width, {k, k}, {1, 0}});
  }
  for (const Wall& spring : springs_) add_spring(spring, std::pow(spring.slack, -2), entries_);
  for (const auto& [row, column, value] : entries_) diagonal_[row] += row == column ? value : 0;
}

double Curvature::remaining() const {
  std::vector<double> step = gradient_;
  factor().solve(step);
  double most = 0;
  for (std::size_t k = 0; k < step.size(); ++k) most = std::max(most, step[k] * gradient_[k] / 2);
  return most;
}

// A step s must have along(s) >= -slack for each.
std::vector<Wall> Curvature::step_limits() const {
  std::vector<Wall> limits = walls_;
  for (Wall& limit : limits) limit.slack *= kSlackUsed;
  for (std::size_t k = 0; k < point_.size(); ++k) {
    const double rate = std::max(rates_[k], (*space_)[k].logarithmic ? 1.0 : 0.0);
    for (const double sign : {1.0, -1.0}) {
      if (rate > 0) limits.push_back({kLongestTurn / rate, {k, k}, {sign, 0}});
    }
  }
  return limits;
}

Position Curvature::stepped(std::span<const double> damping) const {
  std::vector<SparseEntry> entries = entries_;
  for (std::size_t k = 0; k < point_.size(); ++k)
    entries.push_back({k, k, damping[k] * diagonal_[k]});
  std::vector<Wall> limits = step_limits();
  std::ranges::stable_sort(limits, {}, &Wall::slack);  // the nearest pins its coordinate
  std::vector<bool> pinned(point_.size());
  std::vector<double> force = gradient_;
  Position step;
  bool changed = true;
  for (int round = 0; changed && round < kMostPinnings; ++round) {
    step = force;
    SparseCholesky(point_.size(), entries).solve(step);
    changed = false;
    for (const Wall& limit : limits) {
      const std::size_t k = limit.coordinates[0];
      if (pinned[k] || limit.along(step) >= -limit.slack) continue;
      const double stiffness =
          kPinStiffness * (1 + damping[k]) * diagonal_[k] / std::pow(limit.slopes[0], 2);
      add_spring(limit, stiffness, entries);
      add_push(limit, -stiffness * limit.slack, force);
      pinned[k] = changed = true;
    }
  }
  for (const Wall& limit : limits) {
    if (limit.along(step) >= -limit.slack) continue;
    const double share = limit.slack / -limit.along(step);
    step[limit.coordinates[0]] *= share;
    if (limit.coordinates[1] != limit.coordinates[0]) step[limit.coordinates[1]] *= share;
  }
  Position next = point_;
  for (std::size_t k = 0; k < next.size(); ++k) {
    next[k] += std::isfinite(step[k]) ? step[k] : 0;
    step[k] = 1 / std::sqrt(diagonal_[k]);
  }
  return reflected_inside(*space_, std::move(next), point_, step);
}

std::vector<double> Curvature::deviations() const {
  std::vector<double> draws(point_.size() * kDeviationDraws);
  RandomStream random(RandomKey(0));
  for (double& value : draws) value = random.normal();
  factor().correlate(draws);
  std::vector<double> result(point_.size());
  for (std::size_t j = 0; j < draws.size(); ++j)
    result[j / kDeviationDraws] += draws[j] * draws[j] / kDeviationDraws;
  for (double& value : result) value = std::sqrt(value);
  return result;
}

Position reflected_inside(const Space& space, Position point, const Position& anchor,
                          std::span<const double> deviations) {
  thread_local std::vector<Wall> walls;
  for (int round = 0;; ++round) {
    space.list_walls(point, walls);
    std::erase_if(walls, [](const Wall& wall) { return wall.slack > 0; });
    if (walls.empty()) return point;
    if (round == 2 * kMostReflections) return anchor;
    for (const Wall& wall : walls) {
      std::array<double, 2> shares{};
      for (std::size_t side = 0; side < 2; ++side)
        shares.at(side) = wall.slopes.at(side) * std::pow(deviations[wall.coordinates.at(side)], 2);
      const double length =
          -2 * wall.slack / (shares[0] * wall.slopes[0] + shares[1] * wall.slopes[1]);
      for (std::size_t side = 0; side < 2; ++side) {
        const std::size_t k = wall.coordinates.at(side);
        point[k] = round < kMostReflections ? point[k] + length * shares.at(side) : anchor[k];
      }
    }
  }
}

}  // namespace qhl
