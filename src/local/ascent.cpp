#include "local/ascent.hpp"

#include <algorithm>

namespace qhl {
namespace {

constexpr double kUndamped = 1e-9;
// Where a step has gone wrong the damping is at least this, and it rises and falls by these
// factors.
constexpr double kLeastRaised = 1e-3;
constexpr double kDampingRise = 6;
constexpr double kDampingFall = 4;
constexpr double kHeaviestDamping = 1e6;
// A window is strained if it falls short of its quadratic by this share of the quadratic term.
constexpr double kStrainShare = 0.7;
constexpr double kLeastStrain = 0.01;

// By coordinate, whether a window that depends on it is strained.
std::vector<bool> strained_coordinates(const Curvature& here, const Curvature& there) {
  std::vector<bool> strained(here.point().size());
  for (std::size_t w = 0; w < here.slopes().size(); ++w) {
    const WindowSlope& slope = here.slopes()[w];
    const std::size_t size = slope.coordinates.size();
    std::vector<double> step;
    step.reserve(size);
    for (const std::size_t k : slope.coordinates)
      step.push_back(there.point()[k] - here.point()[k]);
    double linear = 0;
    double quadratic = 0;
    for (std::size_t a = 0; a < size; ++a) {
      linear += slope.gradient[a] * step[a];
      for (std::size_t b = 0; b < size; ++b)
        quadratic += step[a] * slope.information[a * size + b] * step[b] / 2;
    }
    const double shortfall = slope.value + linear - quadratic - there.slopes()[w].value;
    if (shortfall <= kStrainShare * quadratic + kLeastStrain) continue;
    for (const std::size_t k : slope.coordinates) strained[k] = true;
  }
  return strained;
}

}  // namespace

Ascender ascender_at(Position point) {
  const std::size_t size = point.size();
  return {std::move(point), std::vector<double>(size, kUndamped)};
}

std::optional<Curvature> ascend(Composite& composite, std::size_t stage, const Curvature& here,
                                Ascender& ascender) {
  const Position next = here.stepped(ascender.damping);
  Curvature there(composite.space(), next, composite.slopes(stage, next));
  const bool rose = there.height() > here.height();
  std::vector<bool> strained = strained_coordinates(here, there);
  if (!rose && std::ranges::count(strained, true) == 0) strained.flip();
  for (std::size_t k = 0; k < next.size(); ++k) {
    double& damping = ascender.damping[k];
    if (strained[k]) damping = std::clamp(damping * kDampingRise, kLeastRaised, kHeaviestDamping);
    if (!strained[k] && rose) damping = std::max(damping / kDampingFall, kUndamped);
  }
  if (!rose) return std::nullopt;
  ascender.point = next;
  return there;
}

}  // namespace qhl
