#include <algorithm>

#include "base/linear_algebra.hpp"
#include "base/statistics.hpp"
#include "design/designer.hpp"
#include "design/scorer.hpp"

namespace qhl {
namespace {

// Random candidates first, then rounds of variations on the best so far.
constexpr std::size_t kFresh = 40;
constexpr std::size_t kVariationRounds = 8;
constexpr std::size_t kVariations = 16;

// Draws candidates. An inversion is kept as angles away from the mean, which stay meaningful when
// the time changes.
class Candidates {
 public:
  struct Candidate {
    Experiment experiment;
    std::vector<double> angles;
  };

  Candidates(const DesignContext& context, const Draws& subsample,
             const std::vector<double>& covariance)
      : context_(context),
        subsample_(&subsample),
        size_(context.model->hamiltonian.size()),
        scales_(context.likelihood->scales(
            context.options->experiment(*context.model, 1, context.key), context.moments->mean)) {
    const std::vector<std::size_t>& all = context.model->prior.free();
    std::copy_if(all.begin(), all.end(), std::back_inserter(free_),
                 [&](std::size_t p) { return p < size_ && scales_.strengths[p] > 0; });
    std::vector<double> energies;
    for (const std::size_t p : free_) {
      for (const std::size_t q : free_) {
        const auto place = [&](std::size_t r) {
          return std::lower_bound(all.begin(), all.end(), r) - all.begin();
        };
        energies.push_back(covariance[place(p) * all.size() + place(q)] * scales_.strengths[p] *
                           scales_.strengths[q]);
      }
    }
    for (const double variance : diagonalise(energies, free_.size()).values) {
      if (variance > 0) widths_.push_back(std::sqrt(variance));
    }
    // With only noise terms to learn, the Hamiltonian itself sets the scale of time.
    const double norm = scales_.norm;
    fastest_ = norm > 0 ? norm : 1;
    if (widths_.empty()) widths_.push_back(fastest_);
    mode_width_ = mode_width();
    const double decay_rate = scales_.decay_rate;
    longest_ = std::min(context.options->max_time, 2 / decay_rate);
  }

  [[nodiscard]] Candidate fresh(RandomKey key) const {
    RandomStream random(key, 1);
    const auto log_uniform = [&](double from, double to) {
      return from * std::pow(to / from, random.uniform());
    };
    const double choice = random.uniform();
    Candidate candidate{{}, std::vector<double>(free_.size())};
    double time = 0;
    if (choice < 0.15) {  // the particle guess heuristic
      const std::vector<double> first = subsample_->particle(random.below(subsample_->count));
      const std::vector<double> second = subsample_->particle(random.below(subsample_->count));
      time = std::min(longest_, 1 / std::max(widths_.front(),
                                             std::sqrt(squared_distance(first, second, size_))));
      for (std::size_t k = 0; k < free_.size(); ++k) {
        candidate.angles[k] = (first[free_[k]] - context_.moments->mean[free_[k]]) *
                              scales_.strengths[free_[k]] * time;
      }
    } else {
      double width = choice < 0.55 ? widths_.back() : widths_[random.below(widths_.size())];
      if (choice < 0.35 && mode_width_ > 0 && mode_width_ < 0.3 * width) width = 1.5 * mode_width_;
      time = std::min(longest_, 1 / width) * log_uniform(0.15, 1);
      // Terms that do not commute also show at times far below one over the width.
      if (choice > 0.85) time = log_uniform(std::min(time, 0.3 / fastest_), time);
      const double size = log_uniform(0.05, 0.9);
      for (double& angle : candidate.angles)
        angle = size * (random.uniform() < 0.5 ? -1 : 1) * (0.7 + 0.6 * random.uniform());
    }
    candidate.experiment = context_.options->experiment(*context_.model, time, key);
    set_inversion(candidate);
    return candidate;
  }

  [[nodiscard]] Candidate varied(Candidate candidate, RandomKey key) const {
    RandomStream random(key, 1);
    const DesignOptions& options = *context_.options;
    Experiment& experiment = candidate.experiment;
    experiment.time = options.allowed_time(experiment.time * std::exp(0.2 * random.normal()));
    const double stretch = std::exp(0.2 * random.normal());
    for (double& angle : candidate.angles) angle = stretch * angle + 0.12 * random.normal();
    const std::size_t qubit = random.below(context_.model->qubits());
    if (options.prepare == kAny && random.uniform() < 0.5)
      experiment.prepare[qubit] = kProductStates[random.below(6)];
    if (options.measure == kAny && random.uniform() < 0.5)
      experiment.measure[qubit] = kBases[random.below(3)];
    set_inversion(candidate);
    return candidate;
  }

 private:
  // The width within a mode, for the parameter where it is largest. A quarter of the pairs from a
  // normal law are within 0.45 sigma, and with two modes about half of all pairs share one.
  [[nodiscard]] double mode_width() const {
    double widest = 0;
    for (const std::size_t p : free_) {
      std::vector<double> gaps(subsample_->count / 2);
      for (std::size_t i = 0; i < gaps.size(); ++i)
        gaps[i] = std::abs(subsample_->at(i, p) - subsample_->at(i + gaps.size(), p));
      widest = std::max(widest, quantile(gaps, 0.25) / 0.45 * scales_.strengths[p]);
    }
    return widest;
  }

  void set_inversion(Candidate& candidate) const {
    if (!context_.options->inverts) return;
    std::vector<double>& inversion = candidate.experiment.inversion = context_.moments->mean;
    inversion.resize(size_);
    for (std::size_t k = 0; k < free_.size(); ++k) {
      inversion[free_[k]] +=
          candidate.angles[k] / (scales_.strengths[free_[k]] * candidate.experiment.time);
    }
  }

  DesignContext context_;
  const Draws* subsample_;
  std::size_t size_;  // of an inversion
  Scales scales_;
  std::vector<std::size_t> free_;  // of the Hamiltonian
  std::vector<double> widths_;     // of the energy along the principal axes, ascending
  double mode_width_;
  double fastest_;
  double longest_;
};

}  // namespace

std::optional<Experiment> design_by_search(const DesignContext& context) {
  const Cloud& cloud = *context.cloud;
  const std::vector<double>& variance = context.moments->variance;
  if (!(*std::max_element(variance.begin(), variance.end()) > 0)) return std::nullopt;
  const std::vector<double> spread =
      covariance(cloud, context.moments->mean, context.model->prior.free());
  const bool wide = Scorer::wide(context.options->experiment(*context.model, 1, context.key));
  const Draws subsample = draw_stratified(cloud, subsample_size(cloud, wide ? 256 : 1024),
                                          context.key.child(Purpose::prior));
  const Candidates candidates(context, subsample, spread);
  Scorer scorer(context, subsample, spread);

  Candidates::Candidate best;
  double best_score = -HUGE_VAL;
  for (std::size_t round = 0; round <= kVariationRounds; ++round) {
    std::vector<Candidates::Candidate> tried;
    std::vector<double> scores((round == 0 ? kFresh : kVariations) / (wide ? 2 : 1));
    for (std::size_t c = 0; c < scores.size(); ++c) {
      const RandomKey key = context.key.child(round).child(c);
      tried.push_back(round == 0 ? candidates.fresh(key) : candidates.varied(best, key));
    }
    cloud.ranks().agree([&] {  // the ranks share out the candidates
      for (std::size_t c = cloud.ranks().rank(); c < scores.size(); c += cloud.ranks().size())
        scores[c] = scorer.score(tried[c].experiment, context.key.child(Purpose::estimate));
    });
    cloud.ranks().merge(scores);
    for (std::size_t c = 0; c < scores.size(); ++c) {
      if (scores[c] <= best_score) continue;
      best_score = scores[c];
      best = tried[c];
    }
  }
  return best.experiment;
}

}  // namespace qhl
