#include "search/sounding.hpp"

#include <algorithm>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "search/ascent.hpp"
#include "search/ridge.hpp"

namespace qhl {
namespace {

// In standard deviations. A normal law falls by 2 there.
constexpr double kProbe = 2;
constexpr double kProbeFall = kProbe * kProbe / 2;
// A probe that falls by so much more has left the ridge. Beyond the second figure, it may have left
// the fringe too, and the gradient no longer leads back.
constexpr double kOffRidge = 2;
constexpr double kFarOffRidge = 50;
constexpr int kMostShortenings = 12;
// Each takes two gradients. The sampler learns the rest.
constexpr std::size_t kMostBends = 4;
constexpr double kMostFlattening = 4;
// An axis that keeps so much of the prior's variance is hardly limited by the data.
constexpr double kOpenShare = 0.01;
// Of the log-likelihood, by a change of sign.
constexpr double kMirrorTolerance = 0.05;
// Of a peak's cover, for the one law that spans a ridge: if its beads reach both ends, and if not.
constexpr double kHullShare = 0.1;
constexpr double kUnfinishedHullShare = 0.5;
// A ridge is followed for so many standard deviations, in at most so many steps and operations.
constexpr double kRidgeReach = 5;
constexpr double kMostRidgeSteps = 64;
constexpr double kRidgeOperations = 4e9;

// A ridge lies at z^2 * sag from an axis, at z standard deviations along it.
struct Bend {
  std::size_t axis;
  Position sag;
  double straight;  // the z at which the axis has left the ridge by one standard deviation
};

class Sounder {
 public:
  Sounder(Landscape& landscape, Peak& peak)
      : landscape_(&landscape),
        peak_(&peak),
        d_(peak.point.size()),
        slope_(landscape.slopes(landscape.exact_stage(), {&peak.point, 1})[0]),
        root_(cholesky(peak.precision, d_)),
        hull_{1, peak.point, std::vector<double>(d_ * d_)} {
    for (std::size_t i = 0; i < d_; ++i)
      add_square(1, std::span(root_.inverse).subspan(i * d_, d_), hull_.covariance);
    find_axes();
  }

  void cover(bool follows) {
    std::vector<Position> steps;
    for (const Position& axis : axes_) {
      for (const double side : {kProbe, -kProbe}) steps.push_back(within_walls(axis, side));
    }
    const std::vector<double> falls = extra_falls(steps);
    std::vector<std::pair<double, std::size_t>> bent;
    for (std::size_t a = 0; a < d_; ++a) {
      const double least = std::min(falls[2 * a], falls[2 * a + 1]);
      const double mean = (falls[2 * a] + falls[2 * a + 1]) / 2;
      const double flattening =
          kProbeFall / std::max(kProbeFall + mean, kProbeFall / kMostFlattening);
      if (mean < 0) add_square(flattening - 1, axes_[a], hull_.covariance);
      if (mean > kOffRidge && least > 0) bent.emplace_back(-mean, a);
    }
    std::ranges::sort(bent);
    std::vector<Bend> bends;
    for (std::size_t k = 0; k < std::min(bent.size(), kMostBends); ++k) {
      if (std::optional<Bend> bend = measure_bend(bent[k].second))
        bends.push_back(std::move(*bend));
    }
    thicken(hull_, bends);
    peak_->cover = {hull_};
    if (follows && !bends.empty()) add_beads(bends);
  }

 private:
  // z^2 * sag has the mean sag and the variance 2 sag^2, and twice as much covers its long tail.
  void thicken(Component& law, std::span<const Bend> bends) const {
    Position centre = law.centre;
    for (const Bend& bend : bends) {
      add_square(4, bend.sag, law.covariance);
      for (std::size_t k = 0; k < d_; ++k) centre[k] += bend.sag[k];
    }
    law.centre = landscape_->space().brought_inside(centre, law.centre);
  }

  void add_beads(std::span<const Bend> bends) {
    constexpr double kGradientsPerStep = 6;  // three each way
    const double cost = kGradientsPerStep * static_cast<double>(landscape_->lanes_per_slope()) *
                        landscape_->operations();
    const double most = std::min(kMostRidgeSteps, kRidgeOperations / cost);
    if (most < 2 * kRidgeReach) return;
    Position stride = axes_[bends[0].axis];
    for (double& value : stride) value *= std::clamp(bends[0].straight, kRidgeReach / most, 1.0);
    Beads beads = follow_ridge(*landscape_, peak_->point, stride, static_cast<std::size_t>(most));
    if (beads.laws.empty()) return;
    const double share = peak_->cover[0].weight = beads.whole ? kHullShare : kUnfinishedHullShare;
    for (Component& bead : beads.laws) {
      bead.weight *= 1 - share;
      thicken(bead, bends.subspan(1));
      peak_->cover.push_back(std::move(bead));
    }
  }

  // Of the correlation matrix, whose entries have no units. Each is one standard deviation long.
  void find_axes() {
    const Eigensystem<double> system = diagonalise(correlation(hull_.covariance, d_), d_);
    for (std::size_t a = 0; a < d_; ++a) {
      Position& axis = axes_.emplace_back(d_);
      for (std::size_t k = 0; k < d_; ++k) {
        axis[k] = std::sqrt(std::max(0.0, system.values[a])) * system.vectors[a * d_ + k] *
                  peak_->deviation[k];
      }
    }
  }

  [[nodiscard]] Position at(const Position& step) const {
    Position point = peak_->point;
    for (std::size_t k = 0; k < d_; ++k) point[k] += step[k];
    return point;
  }

  [[nodiscard]] Position within_walls(const Position& axis, double length) const {
    constexpr double kShorter = 0.7;
    Position step = axis;
    for (double& value : step) value *= length;
    for (std::size_t k = 0; k < kBlock && !landscape_->space().inside(at(step)); ++k) {
      for (double& value : step) value *= kShorter;
    }
    return step;
  }

  // The likelihood's gradient after a step, if it were quadratic.
  [[nodiscard]] Position expected_gradient(const Position& step) const {
    Position gradient = slope_.gradient;
    for (std::size_t i = 0; i < d_; ++i)
      gradient[i] -= std::inner_product(step.begin(), step.end(), &slope_.information[i * d_], 0.0);
    return gradient;
  }

  // By how much more than a quadratic the likelihood falls.
  std::vector<double> extra_falls(const std::vector<Position>& steps) {
    std::vector<Position> points;
    points.reserve(steps.size());
    for (const Position& step : steps) points.push_back(at(step));
    std::vector<double> falls = landscape_->values(landscape_->exact_stage(), points);
    for (std::size_t i = 0; i < steps.size(); ++i) {
      const Position gradient = expected_gradient(steps[i]);
      falls[i] = slope_.value - falls[i];
      for (std::size_t k = 0; k < d_; ++k)
        falls[i] += steps[i][k] * (gradient[k] + slope_.gradient[k]) / 2;
    }
    return falls;
  }

  std::optional<Bend> measure_bend(std::size_t a) {
    const Space& space = landscape_->space();
    double length = 2 * kProbe;
    double fall = HUGE_VAL;
    std::vector<Position> steps;
    for (int k = 0; k < kMostShortenings && !(fall < kFarOffRidge); ++k) {
      length /= 2;
      steps = {axes_[a], axes_[a]};
      for (std::size_t i = 0; i < d_; ++i) steps[1][i] = -(steps[0][i] *= length);
      fall = std::ranges::max(extra_falls(steps));
    }
    if (!(fall > 0 && fall < kFarOffRidge)) return std::nullopt;
    const std::vector<Position> points = {at(steps[0]), at(steps[1])};
    const std::vector<Slope> slopes = landscape_->slopes(landscape_->exact_stage(), points);
    Position sag(d_);
    for (std::size_t i = 0; i < d_; ++i) {
      double white = 0;
      for (std::size_t k = 0; k <= i; ++k) {
        white += root_.inverse[i * d_ + k] *
                 ((slopes[0].gradient[k] + slopes[1].gradient[k]) / 2 - slope_.gradient[k]);
      }
      for (std::size_t k = 0; k <= i; ++k)
        sag[k] += root_.inverse[i * d_ + k] * white / (length * length);
    }
    double largest = 1;
    double open = 0;
    for (std::size_t k = 0; k < d_; ++k) {
      if (!std::isfinite(sag[k])) return std::nullopt;
      largest = std::max(largest, std::abs(sag[k]) / space[k].width);
      if (landscape_->rates(landscape_->exact_stage())[space[k].parameter] > 0)
        open += std::pow(axes_[a][k] / space[k].width, 2);
    }
    for (double& value : sag) value /= largest;
    peak_->ridge = peak_->ridge || open > kOpenShare;
    return Bend{a, sag, length / std::pow(2 * fall, 0.25)};
  }

  Landscape* landscape_;
  Peak* peak_;
  std::size_t d_;
  Slope slope_;
  Cholesky root_;  // of the precision
  Component hull_;
  std::vector<Position> axes_;
};

}  // namespace

void sound(Landscape& landscape, Peak& peak, bool follows) {
  Sounder(landscape, peak).cover(follows);
  const Space& space = landscape.space();
  std::vector<std::vector<double>> pairs;
  for (const std::size_t k : space.mirrors()) {
    for (const double sign : {1.0, -1.0})
      pairs.emplace_back(space.hypothesis(peak.point))[space[k].parameter] *= sign;
  }
  const std::vector<double> values = landscape.values_at(landscape.exact_stage(), pairs);
  for (std::size_t i = 0; i < values.size(); i += 2)
    peak.asymmetric = peak.asymmetric || !(std::abs(values[i] - values[i + 1]) < kMirrorTolerance);
}

}  // namespace qhl
