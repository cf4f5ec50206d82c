#include "search/ridge.hpp"

#include <algorithm>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "search/ascent.hpp"
#include "search/climbing.hpp"

namespace qhl {
namespace {

// A bead's standard deviation along the ridge, in steps. A row of such beads has no dips.
constexpr double kBeadLength = 0.6;
// Holds a climb to the plane across the ridge: it gives by a hundredth of a step.
constexpr double kPinning = 1e4;
constexpr int kMostCorrections = 6;
constexpr double kOnRidge = 0.1;
// Of the log density, as at four standard deviations.
constexpr double kEndOfRidge = 8;

class RidgeWalker {
 public:
  RidgeWalker(Landscape& landscape, const Position& peak, Position stride)
      : landscape_(&landscape),
        d_(peak.size()),
        units_(units_at(landscape, landscape.exact_stage(), peak)),
        ascent_(landscape.space()),
        point_(peak),
        tangent_(std::move(stride)),
        length_(length_of(tangent_)) {}

  // The bead after `steps` times the tangent, with the logarithm of its mass as its weight.
  std::optional<Component> advance(double steps) {
    Position across(d_);  // its product with a displacement counts the steps
    for (std::size_t k = 0; k < d_; ++k) {
      across[k] = tangent_[k] / std::pow(units_[k] * length_, 2);
      point_[k] += steps * tangent_[k];
    }
    const Position predicted = point_;
    const std::optional<double> height = climb_across(across);
    if (!height) return std::nullopt;
    std::vector<double> precision = ascent_.precision();
    add_square(1 / (kBeadLength * kBeadLength) - kPinning, across, precision);
    const Cholesky root = cholesky(precision, d_);
    Component bead{*height, point_, std::vector<double>(d_ * d_)};
    for (std::size_t k = 0; k < d_; ++k) {
      add_square(1, std::span(root.inverse).subspan(k * d_, d_), bead.covariance);
      bead.weight -= std::log(root.factor[k * d_ + k]);
    }
    for (std::size_t k = 0; k < d_; ++k)
      tangent_[k] = std::inner_product(across.begin(), across.end(), &bead.covariance[k * d_], 0.0);
    const double scale = length_ / length_of(tangent_);
    for (double& value : tangent_) value *= scale;
    // The ridge bends within the bead too, by this sag times the square of the steps.
    Position sag = point_;
    for (std::size_t k = 0; k < d_; ++k) sag[k] -= predicted[k];
    add_square(2 * std::pow(kBeadLength, 4), sag, bead.covariance);
    return std::isfinite(bead.weight) ? std::optional(bead) : std::nullopt;
  }

  [[nodiscard]] bool inside() const { return landscape_->space().inside(point_); }

 private:
  [[nodiscard]] double length_of(const Position& step) const {
    double squares = 0;
    for (std::size_t k = 0; k < d_; ++k) squares += std::pow(step[k] / units_[k], 2);
    return std::sqrt(squares);
  }

  std::optional<double> climb_across(const Position& across) {
    for (int k = 0; k < kMostCorrections && inside(); ++k) {
      Slope slope = landscape_->slopes(landscape_->exact_stage(), {&point_, 1})[0];
      if (!std::isfinite(slope.value)) break;
      add_square(kPinning, across, slope.information);
      ascent_.centre_on(point_, slope);
      const Position step = ascent_.step(0, units_);
      if (ascent_.gain(step) < kOnRidge) return slope.value + landscape_->space().log_prior(point_);
      for (std::size_t j = 0; j < d_; ++j) point_[j] += step[j];
    }
    return std::nullopt;
  }

  Landscape* landscape_;
  std::size_t d_;
  std::vector<double> units_;
  Ascent ascent_;
  Position point_;
  Position tangent_;
  double length_;
};

}  // namespace

Beads follow_ridge(Landscape& landscape, const Position& peak, const Position& stride,
                   std::size_t most_steps) {
  RidgeWalker start(landscape, peak, stride);
  const std::optional<Component> middle = start.advance(0);
  if (!middle) return {};
  Beads beads{{*middle}};
  double top = middle->weight;
  for (const double direction : {1.0, -1.0}) {
    RidgeWalker walker = start;
    bool ended = false;
    for (std::size_t k = 0; k < most_steps && !ended; ++k) {
      std::optional<Component> bead = walker.advance(direction);
      ended = bead ? bead->weight < top - kEndOfRidge : !walker.inside();
      if (!bead) break;
      top = std::max(top, bead->weight);
      beads.laws.push_back(std::move(*bead));
    }
    beads.whole = beads.whole && ended;
  }
  double total = 0;
  for (Component& bead : beads.laws) total += bead.weight = std::exp(bead.weight - top);
  for (Component& bead : beads.laws) bead.weight /= total;
  return beads;
}

}  // namespace qhl
