#include "assess/best_fit.hpp"

#include <algorithm>
#include <numeric>

#include "assess/likeliest.hpp"
#include "base/linear_algebra.hpp"
#include "likelihood/derivatives.hpp"
#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

constexpr int kMostScoringSteps = 60;
// A climb ends when a whole step would gain less than this.
constexpr double kLeastGain = 1e-4;
// How much stiffer than the data a ceiling is, which leaves a double half of its digits.
constexpr double kCeilingStiffness = 1e8;

std::size_t place_in(const Prior& prior, std::size_t parameter) {
  return std::ranges::lower_bound(prior.free(), parameter) - prior.free().begin();
}

// A ceiling between two free parameters: x[lower] <= ratio * x[upper].
struct Roof {
  std::size_t lower;
  std::size_t upper;
  double ratio;
};

std::vector<Roof> roofs_of(const Prior& prior) {
  const auto is_free = [&](const Ceiling::Side& side) {
    return side.parameter && std::ranges::binary_search(prior.free(), *side.parameter);
  };
  std::vector<Roof> roofs;
  for (const auto& [lower, upper, origin] : prior.ceilings()) {
    if (is_free(lower) && is_free(upper))
      roofs.push_back({*lower.parameter, *upper.parameter, upper.factor / lower.factor});
  }
  return roofs;
}

// The limits of the prior against which the slope presses.
struct Restraints {
  std::vector<std::size_t> bounds;  // places among the free parameters
  std::vector<Roof> roofs;
};

// The inverse of the information and the prior's precision, with no room across the restraints.
std::vector<double> laplace_covariance(const Prior& prior, std::vector<double> matrix,
                                       const Restraints& restraints, double damping) {
  const std::size_t d = prior.free().size();
  for (std::size_t a = 0; a < d; ++a) {
    matrix[a * d + a] += std::pow(prior[prior.free()[a]].deviation(), -2);
    matrix[a * d + a] *= 1 + damping;
  }
  for (const Roof& roof : restraints.roofs) {
    const std::size_t a = place_in(prior, roof.lower);
    const std::size_t b = place_in(prior, roof.upper);
    const double stiffness = kCeilingStiffness * matrix[a * d + a];
    matrix[a * d + a] += stiffness;
    matrix[b * d + b] += stiffness * roof.ratio * roof.ratio;
    matrix[a * d + b] = matrix[b * d + a] -= stiffness * roof.ratio;
  }
  for (const std::size_t a : restraints.bounds) {
    for (std::size_t b = 0; b < d; ++b) matrix[a * d + b] = matrix[b * d + a] = 0;
  }
  return inverse_of(matrix, d);
}

// The nearest point that the prior allows, with what is known there.
struct Foothold {
  std::vector<double> x;
  Slope slope;    // its gradient includes that of a normal prior,
  double height;  // and so does this
  Restraints restraints;

  Foothold(const Derivatives& derivatives, const Prior& prior, double blur,
           std::vector<double> point)
      : x(std::move(point)) {
    for (const std::size_t p : prior.free())
      x[p] = std::clamp(x[p], prior[p].lowest, prior[p].highest);
    const std::vector<Roof> roofs = roofs_of(prior);
    for (const Roof& roof : roofs)
      x[roof.lower] = std::min(x[roof.lower], roof.ratio * x[roof.upper]);
    slope = derivatives.at({&x, 1}, blur)[0];
    height = slope.value;
    for (std::size_t a = 0; a < prior.free().size(); ++a) {
      const Marginal& marginal = prior[prior.free()[a]];
      const double value = x[prior.free()[a]];
      if (marginal.kind == Marginal::Kind::normal) {
        height -= std::pow((value - marginal.a) / marginal.b, 2) / 2;
        slope.gradient[a] -= (value - marginal.a) / (marginal.b * marginal.b);
      }
      if (value == (slope.gradient[a] > 0 ? marginal.highest : marginal.lowest))
        restraints.bounds.push_back(a);
    }
    for (const Roof& roof : roofs) {
      if (slope.gradient[place_in(prior, roof.lower)] > 0 &&
          x[roof.lower] >= (1 - kTouching) * roof.ratio * x[roof.upper])
        restraints.roofs.push_back(roof);
    }
  }

  static constexpr double kTouching = 1e-6;  // a step along a ceiling leaves it by less than this
};

Foothold scored_upwards(const Derivatives& derivatives, const Prior& prior,
                        std::vector<double> start, double blur, const Patience& patience) {
  const std::size_t d = prior.free().size();
  Foothold here(derivatives, prior, blur, std::move(start));
  double damping = 0;
  for (int step = 0; step < kMostScoringSteps && here.height > -HUGE_VAL; ++step) {
    patience.check();
    const auto covariance =
        laplace_covariance(prior, here.slope.information, here.restraints, damping);
    std::vector<double> x = here.x;
    double gain = 0;
    for (std::size_t a = 0; a < d; ++a) {
      const double move = std::inner_product(here.slope.gradient.begin(), here.slope.gradient.end(),
                                             &covariance[a * d], 0.0);
      gain += move * here.slope.gradient[a] / 2;
      x[prior.free()[a]] += move;
    }
    if (!(gain > kLeastGain)) break;
    Foothold there(derivatives, prior, blur, std::move(x));
    const bool rose = there.height > here.height;
    damping = rose ? damping / 10 : std::max(1e-2, 10 * damping);
    if (rose) here = std::move(there);
  }
  return here;
}

BestFit fit_at(const Foothold& top, const Prior& prior) {
  const std::vector<double>& information = top.slope.information;
  const std::vector<double> inner = laplace_covariance(prior, information, top.restraints, 0);
  return {top.x, top.slope.value, laplace_covariance(prior, information, {}, 0),
          std::inner_product(inner.begin(), inner.end(), information.begin(), 0.0)};
}

}  // namespace

BestFit climb_from(const Likelihood& likelihood, const Prior& prior,
                   std::span<const Record> records, const std::vector<double>& start, double blur,
                   const Patience& patience) {
  const Derivatives derivatives(likelihood, prior, records, {precision_for(likelihood, records)});
  return fit_at(scored_upwards(derivatives, prior, start, blur, patience), prior);
}

BestFit best_fit(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records,
                 const Draws& starts, const Patience& patience, std::size_t climbs) {
  patience.check();
  const Row logs = log_likelihoods(likelihood, records, starts);
  std::vector<std::size_t> order(starts.count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return logs.at(i); });
  order.resize(std::min(order.size(), climbs));
  const Derivatives derivatives(likelihood, prior, records, {precision_for(likelihood, records)});
  std::optional<Foothold> top;
  for (const std::size_t i : order) {
    Foothold end = scored_upwards(derivatives, prior, starts.particle(i), 0, patience);
    if (!top || end.height > top->height) top = std::move(end);
  }
  return fit_at(top.value(), prior);
}

}  // namespace qhl
