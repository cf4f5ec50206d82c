#include "assess/diagnostics.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/combinations.hpp"
#include "base/error.hpp"
#include "base/linear_algebra.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

// A covariance needs some particles for each parameter. Below these it is unreliable, and useless.
constexpr std::size_t kFewParticlesPerParameter = 50;
constexpr double kTooFewEffectivePerParameter = 5;
// The particles in which each parameter's shape is examined.
constexpr std::size_t kShapeSample = 1024;
// A parameter that has kept this share of its prior's width may be known only in a combination,
constexpr double kStillWide = 0.1;
// which is one whose variance is this share of that of its parts.
constexpr double kNarrowCombination = 1e-3;
// Only a posterior below this share of the prior's width is pressed against an edge. A wider one is
// near an edge wherever it lies.
constexpr double kNarrowAtEdge = 0.2;

double deviation_of(std::span<const double> values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double sum = 0;
  for (const double value : values) sum += (value - mean) * (value - mean);
  return std::sqrt(sum / count);
}

// For a sample in standard units: a hollow at the mean, or a gap with 5% or more on either side
// that is wide against the spread of both sides.
bool has_several_modes(std::vector<double> z) {
  // A normal sample has a fifth within this of its mean, which is four times the least for a mode.
  constexpr double kCentre = 0.25;
  constexpr std::size_t kPartsForMode = 20;
  constexpr std::size_t kPartsForStragglers = 200;  // a gap may hold so small a share
  constexpr double kWideGap = 0.75;                 // in standard deviations of the wider side
  const std::size_t count = z.size();
  if (count < kPartsForStragglers) return false;
  const std::size_t side = count / kPartsForMode;
  const auto central =
      std::count_if(z.begin(), z.end(), [](double value) { return std::abs(value) < kCentre; });
  if (central < static_cast<std::ptrdiff_t>(side)) return true;
  std::sort(z.begin(), z.end());
  const std::size_t lag = count / kPartsForStragglers;
  std::size_t widest = side;
  for (std::size_t i = widest; i + lag < count - side; ++i) {
    if (z[i + lag] - z[i] > z[widest + lag] - z[widest]) widest = i;
  }
  const std::span<const double> all = z;
  return z[widest + lag] - z[widest] > kWideGap * std::max(deviation_of(all.first(widest + 1)),
                                                           deviation_of(all.subspan(widest + lag)));
}

std::vector<std::string> names_at(const std::vector<std::size_t>& places,
                                  const std::vector<std::string>& names) {
  std::vector<std::string> chosen;
  chosen.reserve(places.size());
  for (const std::size_t place : places) chosen.push_back(names[place]);
  return chosen;
}

std::vector<std::string> only_jointly_determined(
    const Model& model, const std::vector<std::vector<double>>& covariance) {
  const std::vector<std::string> all_names = model.parameter_names();
  std::vector<std::size_t> wide;
  std::vector<std::string> names;
  for (const std::size_t p : model.prior.free()) {
    const Marginal& prior = model.prior[p];
    if (prior.kind == Marginal::Kind::common ||
        std::sqrt(covariance[p][p]) < kStillWide * prior.deviation())
      continue;
    wide.push_back(p);
    names.push_back(all_names[p]);
  }
  constexpr std::size_t kMostWide = 500;  // eigenvectors take the cube
  if (wide.size() > kMostWide) return {};
  std::vector<double> matrix;
  for (const std::size_t p : wide) {
    for (const std::size_t q : wide) matrix.push_back(covariance[p][q]);
  }
  return names_at(in_narrow_combinations(matrix, names.size(), kNarrowCombination), names);
}

// Whether a smaller value means faster jumps, as with T1.
bool is_lifetime(const Sampler& sampler, std::size_t parameter) {
  if (sampler.records().empty()) return false;
  const auto total_rate = [&](double factor) {
    std::vector<double> x = sampler.moments().mean;
    x[parameter] *= factor;
    const Scales scales = sampler.likelihood().scales(sampler.records().back().experiment, x);
    return std::accumulate(scales.jump_rates.begin(), scales.jump_rates.end(), 0.0);
  };
  return total_rate(0.99) > total_rate(1);
}

// A posterior with this share of the prior's width has learned next to nothing.
constexpr double kOpenWidth = 0.8;
// A posterior lies at a bound if its mean is within so many standard deviations.
constexpr double kEdgeDeviations = 1.5;

// Directions in which the posterior is as wide as the prior, though each of the `learned`
// parameters is narrower.
std::vector<std::string> open_combinations(const Model& model,
                                           const std::vector<std::size_t>& learned,
                                           const std::vector<std::vector<double>>& covariance) {
  // Eigenvectors take the cube of the parameters, and mean little where the particles are few.
  constexpr std::size_t kMostParameters = 300;
  // Of the largest component: a smaller one is left out, and a sum has none below the second
  // figure.
  constexpr double kLeastPart = 0.25;
  constexpr double kEqualPart = 0.8;
  const std::size_t d = learned.size();
  if (d > kMostParameters) return {};
  std::vector<double> matrix;
  for (const std::size_t p : learned) {
    for (const std::size_t q : learned)
      matrix.push_back(covariance[p][q] /
                       (model.prior[p].deviation() * model.prior[q].deviation()));
  }
  const Eigensystem<double> system = diagonalise(matrix, d);
  const std::vector<std::string> names = model.parameter_names();
  std::vector<std::string> warnings;
  for (std::size_t e = d; e-- > 0 && system.values[e] > kOpenWidth * kOpenWidth;) {
    const auto vector = std::span(system.vectors).subspan(e * d, d);
    const double largest = std::ranges::max(vector, {}, [](double x) { return std::abs(x); });
    std::vector<std::string> parts;
    std::vector<double> steps;
    for (std::size_t k = 0; k < d; ++k) {
      if (std::abs(vector[k] / largest) < kLeastPart) continue;
      parts.push_back(names[learned[k]]);
      steps.push_back(vector[k] / largest * model.prior[learned[k]].deviation());
    }
    if (parts.size() < 2) continue;
    const bool sum = std::ranges::min(steps) > kEqualPart * std::ranges::max(steps);
    warnings.push_back(fmt::format(
        "the data leave {} of {} undetermined: in that direction the posterior is about as wide as "
        "the prior, which sets their error bars",
        sum ? "the sum" : "a combination", listed(parts)));
  }
  return warnings;
}

}  // namespace

bool too_few_effective(const Model& model, const Sampler& sampler) {
  return !sampler.local() &&
         sampler.moments().effective_sample_size <
             kTooFewEffectivePerParameter * static_cast<double>(model.prior.free().size());
}

std::vector<std::string> setup_warnings(const Model& model, const Likelihood& likelihood,
                                        const SmcOptions& smc, bool local) {
  std::vector<std::string> warnings;
  const std::size_t free = model.prior.free().size();
  if (!local && smc.particles < kFewParticlesPerParameter * free) {
    warnings.push_back(
        fmt::format("{} particles are few for {} parameters, so the error bars may be too small; "
                    "raise smc.particles to {} or more",
                    smc.particles, free, 2 * kFewParticlesPerParameter * free));
  }
  if (const auto dependent = likelihood.inseparable(); !dependent.empty()) {
    warnings.push_back(
        fmt::format("{} are not separately determined: their operators are linearly dependent, so "
                    "only a combination can be learned",
                    listed(names_at(dependent, model.parameter_names()))));
  }
  return warnings;
}

std::vector<std::string> posterior_warnings(const Model& model, const Sampler& sampler,
                                            const std::vector<std::vector<double>>* covariance,
                                            std::span<const Mode> modes, RandomKey key) {
  const std::vector<std::string> names = model.parameter_names();
  const Draws sample =
      draw_stratified(sampler.cloud(), subsample_size(sampler.cloud(), kShapeSample), key);
  std::vector<std::string> split;
  std::vector<std::string> open;
  std::vector<std::string> at_edge;
  std::vector<std::size_t> learned;
  for (const std::size_t p : model.prior.free()) {
    const double mean = sampler.moments().mean[p];
    const double deviation =
        std::sqrt(covariance != nullptr ? (*covariance)[p][p] : sampler.moments().variance[p]);
    const Marginal& prior = model.prior[p];
    std::vector<double> z = sample.values_of(p);
    for (double& value : z) value = (value - mean) / deviation;
    // A noise term near zero is at a physical bound, not at one of the user's choosing.
    const bool physical = p >= model.parameters.hamiltonian_size() &&
                          (prior.lowest == 0 || prior.kind == Marginal::Kind::log_uniform) &&
                          (mean - prior.lowest >= kEdgeDeviations * deviation ||
                           prior.lowest == 0 || !is_lifetime(sampler, p));
    const double room = std::min(physical ? HUGE_VAL : mean - prior.lowest, prior.highest - mean);
    const bool apart = modes.size() > 1 && modes[0].std[p] < 0.5 * deviation;
    if (apart || (deviation > 0 && !sampler.local() && has_several_modes(std::move(z)))) {
      split.push_back(names[p]);
    } else if (sampler.drifts(p) && prior.kind == Marginal::Kind::normal) {
      continue;  // its prior holds only at the start
    } else if (deviation > kOpenWidth * prior.deviation()) {
      open.push_back(names[p]);
    } else if (room < kEdgeDeviations * deviation &&
               deviation < kNarrowAtEdge * prior.deviation()) {
      at_edge.push_back(names[p]);
    } else if (prior.kind != Marginal::Kind::common) {
      learned.push_back(p);
    }
  }
  std::vector<std::string> warnings;
  const auto warn = [&](const std::vector<std::string>& which,
                        fmt::format_string<std::string> text) {
    if (!which.empty()) warnings.push_back(fmt::format(text, listed(which)));
  };
  warn(split,
       "the posterior of {} has several modes, so the mean is no good estimate; look at `modes`, "
       "or at the particles in the result file");
  warn(open, "the data leave {} undetermined: the posterior is about as wide as the prior");
  warn(at_edge,
       "the posterior of {} lies at a bound of the prior; widen the prior if the value could be "
       "beyond it");
  if (covariance != nullptr && sampler.likelihood().inseparable().empty()) {
    warn(only_jointly_determined(model, *covariance),
         "{} are not separately determined: the data fix only a combination");
    std::ranges::copy(open_combinations(model, learned, *covariance), std::back_inserter(warnings));
  }
  if (too_few_effective(model, sampler)) {
    warnings.push_back(
        fmt::format("the effective sample size is only {:.1f}, so the error bars mean little; "
                    "raise smc.particles or smc.threshold",
                    sampler.moments().effective_sample_size));
  }
  return warnings;
}

std::string convergence_warning(const Sampler& sampler) {
  switch (sampler.doubt()) {
    case Doubt::local:
      return "the fit has not converged: " + sampler.state().local.value().doubt;
    case Doubt::search:
      return "the fit has not converged: independent searches found different peaks, so a better "
             "one may have been missed. Narrow the prior, add records at earlier or unevenly "
             "spaced "
             "times, or raise smc.particles, which also lengthens the search";
    case Doubt::crowded:
      return "the fit has not converged: the posterior has more peaks than the search can list, so "
             "their weights and the evidence are unsure. Narrow the prior, or add records at "
             "earlier or unevenly spaced times";
    case Doubt::evidence:
      return "the fit has not converged: independent rounds of sampling do not agree closely on "
             "the "
             "evidence, so the error bars may be too small; raise smc.particles, or pin parameters "
             "that the data leave open";
    case Doubt::mixing:
      return "the run has not converged: the Metropolis moves hardly mixed the particles, so the "
             "error bars may be too small; raise smc.particles, or narrow the prior";
    default:
      return "the latest data are not yet wholly in the posterior; resume the run to finish them";
  }
}

std::optional<std::string> precision_limit(const Model& model, const Sampler& sampler,
                                           const Experiment& experiment) {
  constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
  const SamplerState& state = sampler.state();
  const Moments& moments = state.moments;
  const Scales scales = sampler.likelihood().scales(experiment, moments.mean);
  for (const std::size_t p : model.prior.free()) {
    if (scales.strengths[p] == 0) continue;
    const double scale =
        std::max({std::abs(moments.mean[p]), scales.rounded_norm / scales.strengths[p], 1e-100});
    if (std::sqrt(moments.variance[p]) < kRounding * scale) return model.parameter_names()[p];
  }
  // A covariance matrix holds squares, so it resolves only half the digits.
  // A common prior may start out that narrow, and widen as the shared value is learned.
  const bool common = std::ranges::any_of(model.prior.free(), [&](std::size_t p) {
    return model.prior[p].kind == Marginal::Kind::common;
  });
  if (state.narrowest < 1e-6 && !common) return "a combination of the parameters";
  return std::nullopt;
}

}  // namespace qhl
