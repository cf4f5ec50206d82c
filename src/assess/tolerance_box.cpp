#include "assess/tolerance_box.hpp"

#include <algorithm>

#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

// The last rivals search around the best one. The others keep to themselves, so that several peaks
// stay in the running.
constexpr std::size_t kIndependentRivals = 3 * kBlock / 4;
// A step is a difference of two rivals, times a factor between 1 and 2^-kStepOctaves.
constexpr double kStepOctaves = 8;
// The share of steps that draw one parameter anew, which finds other fringes.
constexpr double kLeapShare = 0.3;

}  // namespace

std::uint64_t CertifyOptions::probes_needed() const {
  if (target.empty()) return 0;  // their strength follows from the tolerances
  return static_cast<std::uint64_t>(std::ceil(3 - 2 * std::log2(risk())));
}

std::size_t Rivals::best() const {
  return std::ranges::max_element(log_likelihoods) - log_likelihoods.begin();
}

ToleranceBox::ToleranceBox(const Prior& prior, const CertifyOptions& options)
    : prior_(&prior), options_(&options) {
  for (std::size_t p = 0; p < prior.size(); ++p) {
    const auto allowed = [&](double value) {
      return std::clamp(value, prior[p].lowest, prior[p].highest);
    };
    sides_.push_back(p < options.target.size()
                         ? Interval{allowed(options.target[p] - options.tolerance[p]),
                                    allowed(options.target[p] + options.tolerance[p])}
                         : prior[p].reach());
  }
}

Prior ToleranceBox::prior(std::span<const std::size_t> released) const {
  std::vector<Marginal> marginals;
  for (std::size_t p = 0; p < prior_->size(); ++p) {
    const auto [low, high] = sides_[p];
    if (p >= options_->target.size() || std::ranges::count(released, p) > 0) {
      marginals.push_back((*prior_)[p]);
    } else {
      marginals.push_back(low < high ? Marginal::uniform(low, high) : Marginal::pinned(low));
    }
  }
  return Prior(std::move(marginals), prior_->ceilings());
}

double ToleranceBox::nearest(std::size_t parameter, double value) const {
  const auto [low, high] = sides_[parameter];
  return std::clamp(value, low, high);
}

double ToleranceBox::distance(std::size_t parameter, double value) const {
  return std::abs(value - nearest(parameter, value));
}

double ToleranceBox::anywhere(std::size_t parameter, RandomStream& random) const {
  const auto [low, high] = sides_[parameter];
  return std::lerp(low, high, random.uniform());
}

// Parameters outside the Hamiltonian keep their typical values.
Draws ToleranceBox::first_rivals(const Draws& typical, RandomKey key) const {
  enum Start : std::size_t { near, on_target, outliers_spread, all_spread, kinds };
  Draws draws = typical;
  draws.count = kBlock;
  for (std::size_t i = 0; i < kBlock; ++i) {
    RandomStream random(key, i);
    const std::size_t start = i % kinds;
    for (std::size_t p = 0; p < options_->target.size(); ++p) {
      double& value = draws.at(i, p);
      const bool outside = distance(p, value) > 0;
      if (start == all_spread || (start == outliers_spread && outside)) value = anywhere(p, random);
      // The first of these is the target itself.
      if (start == on_target && (outside || i < kinds)) value = options_->target[p];
      value = nearest(p, value);
    }
  }
  return draws;
}

Draws ToleranceBox::offspring(const Rivals& parents, RandomKey key) const {
  const std::vector<std::size_t>& free = prior_->free();
  const std::size_t best = parents.best();
  Draws draws = parents.draws;
  for (std::size_t i = 0; i < kBlock; ++i) {
    RandomStream random(key, i);
    const std::size_t parent = i < kIndependentRivals ? i : best;
    const std::size_t from = random.below(kBlock);
    const std::size_t to = random.below(kBlock);
    const bool leaps = random.uniform() < kLeapShare;
    const double size = leaps ? 0 : std::exp2(-kStepOctaves * std::pow(random.uniform(), 2));
    for (const std::size_t p : free) {
      const double step = size * (parents.draws.at(to, p) - parents.draws.at(from, p));
      draws.at(i, p) = nearest(p, parents.draws.at(parent, p) + step);
    }
    const std::size_t chosen = free[random.below(free.size())];
    if (leaps) draws.at(i, chosen) = anywhere(chosen, random);
  }
  return draws;
}

Rivals ToleranceBox::rivals(const Likelihood& likelihood, std::span<const Record> records,
                            const Draws& typical, const RivalSearch& search) const {
  const LogLikelihood compiled(likelihood, records, precision_for(likelihood, records));
  const auto judged = [&](Draws draws) {
    search.patience.check();
    Rivals result{std::move(draws)};
    Spectra spectra;
    compiled.add({result.draws.block(0), kBlock, &spectra}, result.log_likelihoods.data());
    for (double& value : result.log_likelihoods) value = std::isnan(value) ? -HUGE_VAL : value;
    return result;
  };
  Rivals rivals = judged(first_rivals(typical, search.key));
  for (int generation = 0; generation < search.generations; ++generation) {
    if (rivals.highest() >= search.enough) break;
    Draws draws = offspring(rivals, search.key.child(generation));
    // One that the prior rules out gives way to its parent, so no kernel sees it.
    Row densities;
    prior_->log_density(draws.block(0), densities.data());
    for (std::size_t j = 0; j < draws.dimension * kBlock; ++j) {
      if (densities.at(j % kBlock) == -HUGE_VAL) draws.blocks[j] = rivals.draws.blocks[j];
    }
    const Rivals young = judged(std::move(draws));
    for (std::size_t i = 0; i < kBlock; ++i) {
      if (young.log_likelihoods.at(i) <= rivals.log_likelihoods.at(i)) continue;
      rivals.log_likelihoods.at(i) = young.log_likelihoods.at(i);
      for (const std::size_t p : prior_->free()) rivals.draws.at(i, p) = young.draws.at(i, p);
    }
  }
  return rivals;
}

}  // namespace qhl
