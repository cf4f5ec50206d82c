#include "search/climbing.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "search/ascent.hpp"

namespace qhl {
namespace {

// Each iteration tries these multiples of the last damping side by side, and keeps the best.
constexpr std::array kDampings = {1.0 / 64, 1.0 / 8, 1.0, 8.0};
// A shot has an information of about 1 per squared radian, so this shortens only the steps along
// what the data hardly see.
constexpr double kFirstDamping = 1e-2;
constexpr double kLeastDamping = 1e-16;
// No step helps even when it is this short.
constexpr double kMostDamping = 1e3;

// A climber rests when it expects to gain less than this: within a standard deviation of the top
// is enough for the next stage, and within a quarter for the last.
constexpr double kStageGain = 0.5;
constexpr double kFinalGain = 0.03;
// Or less than this share of what it lacks of the best peak.
constexpr double kHopelessShare = 0.02;
// Scoring converges in a few iterations near a peak, and crawls along a bent ridge.
constexpr std::uint64_t kIterationsOfStage = 8;
constexpr std::uint64_t kIterationsOfLastStage = 200;

Position moved_by(Position point, const Position& step) {
  for (std::size_t k = 0; k < point.size(); ++k) point[k] += step[k];
  return point;
}

double height_at(const Space& space, const Position& point, double log_likelihood) {
  return log_likelihood + space.log_prior(point) + space.barrier(point);
}

void next_stage(Squad& squad) {
  ++squad.stage;
  squad.iterations = 0;
  for (Climber& climber : squad.climbers) {
    climber.resting = false;
    climber.damping = std::min(climber.damping, kFirstDamping);
  }
}

// The climbers of one iteration, and the points that they try.
struct Attempts {
  std::vector<Climber*> climbers;
  std::vector<double> heights;
  std::vector<Position> points;
};

Attempts propose_steps(Landscape& landscape, double best, Squad& squad) {
  const Space& space = landscape.space();
  const bool exact = squad.stage == landscape.exact_stage();
  const bool last = ++squad.iterations > (exact ? kIterationsOfLastStage : kIterationsOfStage);
  std::vector<Climber*> active;
  std::vector<Position> points;
  for (Climber& climber : squad.climbers) {
    climber.resting = climber.resting || (last && !exact);
    if (climber.resting) continue;
    active.push_back(&climber);
    points.push_back(climber.point);
  }
  const std::vector<Slope> slopes = landscape.slopes(squad.stage, points);
  // Peaks are measured by the exact likelihood. Before that, the squad's own best must do.
  if (!exact) best = kNoHeight;
  std::vector<double> heights;
  for (std::size_t i = 0; i < active.size(); ++i) {
    heights.push_back(height_at(space, points[i], slopes[i].value));
    if (squad.stage >= landscape.whole_stage()) best = std::max(best, heights[i]);
  }
  Attempts attempts;
  Ascent ascent(space);
  for (std::size_t i = 0; i < active.size(); ++i) {
    Climber& climber = *active[i];
    const double height = heights[i];
    climber.resting = true;
    if (!std::isfinite(height)) continue;
    ascent.centre_on(climber.point, slopes[i]);
    const std::vector<double> units = units_at(landscape, squad.stage, climber.point);
    const Position full = ascent.step(0, units);
    const double enough =
        std::max(exact ? kFinalGain : kStageGain, kHopelessShare * (best - height));
    // The expected gain is not earned where the steps must be damped.
    const bool stuck = climber.damping > kMostDamping;
    if (last || stuck || !(std::abs(ascent.gain(full)) > enough)) {
      if (!exact) continue;
      climber.log_likelihood = slopes[i].value;
      climber.precision = ascent.precision();
      continue;
    }
    climber.resting = false;
    attempts.climbers.push_back(&climber);
    attempts.heights.push_back(height);
    for (const double factor : kDampings) {
      const double damping = factor * climber.damping * landscape.shots(squad.stage);
      attempts.points.push_back(moved_by(climber.point, ascent.step(damping, units)));
    }
  }
  return attempts;
}

}  // namespace

std::vector<double> units_at(Landscape& landscape, std::size_t stage, const Position& point) {
  const Space& space = landscape.space();
  std::vector<double> units(space.size());
  for (std::size_t k = 0; k < units.size(); ++k) {
    const double rate = landscape.rates(stage)[space[k].parameter] * space.stretch(point, k);
    units[k] = 1 / std::max(rate, 1 / space[k].width);
  }
  return units;
}

std::size_t squad_size(const Landscape& landscape) {
  constexpr std::size_t kLargest = 16;
  return std::clamp<std::size_t>(kBlock / landscape.lanes_per_slope(), 1, kLargest);
}

void add_squads(const Landscape& landscape, const Squad& pattern, std::span<const Position> points,
                std::vector<Squad>& squads) {
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (i % squad_size(landscape) == 0) squads.push_back(pattern);
    Climber& climber = squads.back().climbers.emplace_back();
    climber.point = points[i];
    climber.damping = kFirstDamping;
  }
}

bool has_arrived(const Landscape& landscape, const Squad& squad) {
  return squad.stage > landscape.exact_stage();
}

void climb(Landscape& landscape, double best, Squad& squad) {
  const Attempts attempts = propose_steps(landscape, best, squad);
  const std::vector<double> values = landscape.values(squad.stage, attempts.points);
  for (std::size_t i = 0; i < attempts.climbers.size(); ++i) {
    Climber& climber = *attempts.climbers[i];
    double top = attempts.heights[i];
    double factor = kDampings.back() * kDampings.back() / kDampings.front();  // beyond all of these
    for (std::size_t k = 0; k < kDampings.size(); ++k) {
      const std::size_t place = i * kDampings.size() + k;
      const double height = height_at(landscape.space(), attempts.points[place], values[place]);
      if (!(height > top)) continue;
      top = height;
      factor = kDampings.at(k);
      climber.point = attempts.points[place];
    }
    climber.damping = std::max(kLeastDamping, climber.damping * factor);
    // Far from the best, a climber that crawls is not worth its iterations.
    const double pace = (top - attempts.heights[i]) * static_cast<double>(kIterationsOfLastStage);
    if (squad.iterations > kIterationsOfStage && pace > 0 && top + pace < best)
      climber.damping = 2 * kMostDamping;
  }
  if (attempts.climbers.empty()) next_stage(squad);
}

std::optional<Peak> peak_of(const Space& space, const Climber& climber) {
  const auto finite = [](double value) { return std::isfinite(value); };
  if (climber.precision.empty() || !std::ranges::all_of(climber.precision, finite))
    return std::nullopt;
  Peak peak;
  peak.point = climber.point;
  peak.precision = climber.precision;
  peak.log_likelihood = climber.log_likelihood;
  peak.height = height_at(space, peak.point, peak.log_likelihood);
  peak.log_mass = peak.log_likelihood + space.log_prior(peak.point);
  const std::size_t d = space.size();
  const Cholesky root = cholesky(peak.precision, d);
  for (std::size_t k = 0; k < d; ++k) {
    double variance = 0;
    for (std::size_t i = k; i < d; ++i) variance += std::pow(root.inverse[i * d + k], 2);
    peak.deviation.push_back(std::sqrt(variance));
    peak.log_mass -= std::log(root.factor[k * d + k] * space[k].width);
  }
  return finite(peak.log_mass) ? std::optional(peak) : std::nullopt;
}

}  // namespace qhl
