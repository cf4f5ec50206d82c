#include "design/challenge.hpp"

#include <algorithm>
#include <numeric>

#include "design/time_scales.hpp"

namespace qhl {
namespace {

constexpr std::size_t kChallengesTried = 24;
// The radians by which a challenge may part a typical hypothesis from a rival.
constexpr double kLeastParting = 0.1;
constexpr double kMostParting = 3;
// Wider outcomes are not listed; so many are drawn instead.
constexpr std::size_t kWidestListedInChallenge = 6;
constexpr std::size_t kOutcomesDrawn = 16;
// The rivals get this share of the posterior's forecast, since there will be better ones than were
// found. It limits the evidence that is hoped for from one shot.
constexpr double kUnseenRivals = 0.02;

std::size_t lane_by_weight(const Row& weights, double mass) {
  std::size_t lane = 0;
  while (lane + 1 < kBlock && (mass -= weights.at(lane)) > 0) ++lane;
  return lane;
}

Experiment random_challenge(const DesignContext& context, const Dispute& dispute, RandomKey key) {
  const DesignOptions& options = *context.options;
  RandomStream random(key, 1);
  const std::vector<double> typical =
      dispute.typical->particle(random.below(dispute.typical->count));
  const std::vector<double> rival =
      dispute.rivals->particle(lane_by_weight(dispute.rival_weights, random.uniform()));
  Experiment experiment = options.experiment(*context.model, 1, key);
  const Scales scales = context.likelihood->scales(experiment, typical);
  const double energy = energy_between(typical, rival, scales);
  const double radians = draw_log_uniform(kLeastParting, kMostParting, random);
  const double time = std::min(energy > 0 ? 1 / energy : 1, useful_time(scales) / kMostParting);
  options.set_time(experiment, options.allowed_time(radians * time,
                                                    context.likelihood->longest_time(experiment)));
  if (!options.inverts) return experiment;
  // Undoing one side makes its outcome certain, so that any other outcome refutes it.
  const std::array sides = {&context.moments->mean, &typical, &rival};
  experiment.inversion = *sides.at(random.below(sides.size()));
  experiment.inversion.resize(context.model->parameters.hamiltonian_size());
  return experiment;
}

class ChallengeScorer {
 public:
  ChallengeScorer(const DesignContext& context, const Dispute& dispute)
      : context_(&context), dispute_(&dispute) {}

  // The divergence of the posterior's forecast from the rivals', less what the shots teach about
  // the parameters, since a rival may be fitted to them afterwards.
  double score(const Experiment& experiment) {
    const Draws& typical = *dispute_->typical;
    const Outcomes outcomes = outcomes_to_score(experiment);
    const std::size_t rows = Question{&experiment, outcomes}.rows();
    const Circuit circuit = context_->likelihood->compile(experiment, outcomes);
    Rows ours(rows * kBlock);
    Rows theirs(rows * kBlock);
    circuit({typical.block(0), typical.count, &typical_spectra_}, {ours.data()});
    circuit({dispute_->rivals->block(0), kBlock, &rival_spectra_}, {theirs.data()});

    const auto count = static_cast<double>(typical.count);
    const Row& weights = dispute_->rival_weights;
    double divergence = 0;
    double information = 0;
    for (std::size_t k = 0; k < rows; ++k) {
      const std::span<const double> chances(&ours[k * kBlock], typical.count);
      const double forecast = std::accumulate(chances.begin(), chances.end(), 0.0) / count;
      if (!(forecast > 0)) continue;
      const double rival =
          std::inner_product(weights.begin(), weights.end(), &theirs[k * kBlock], 0.0);
      const double weight = outcomes.empty() ? forecast : 1 / static_cast<double>(rows);
      divergence -= weight * std::log(std::lerp(rival / forecast, 1.0, kUnseenRivals));
      for (const double chance : chances) {
        if (chance > 0)
          information += weight * chance / forecast * std::log(chance / forecast) / count;
      }
    }
    // What many shots teach grows only as the logarithm of their number.
    const auto shots = static_cast<double>(experiment.shots);
    const double half = static_cast<double>(context_->model->prior.free().size()) / 2;
    return shots * divergence - half * std::log1p(shots * std::max(0.0, information) / half);
  }

 private:
  [[nodiscard]] Outcomes outcomes_to_score(Experiment experiment) const {
    if (outcome_width(experiment.measure) <= kWidestListedInChallenge) return {};
    experiment.shots = 1;
    RandomStream random(context_->key.child(Purpose::estimate));
    Outcomes outcomes;
    while (outcomes.size() < kOutcomesDrawn) {
      const auto x = dispute_->typical->particle(random.below(dispute_->typical->count));
      outcomes.push_back(context_->likelihood->draw_shots(experiment, x, random).begin()->first);
    }
    return outcomes;
  }

  const DesignContext* context_;
  const Dispute* dispute_;
  Spectra typical_spectra_;
  Spectra rival_spectra_;
};

}  // namespace

Experiment design_challenge(const DesignContext& context, const Dispute& dispute) {
  const Communicator& ranks = context.cloud->ranks();
  const auto candidate = [&](std::size_t c) {
    return random_challenge(context, dispute, context.key.child(c));
  };
  ChallengeScorer scorer(context, dispute);
  std::vector<double> scores(kChallengesTried);
  ranks.agree([&] {  // the ranks share out the candidates
    for (std::size_t c = ranks.rank(); c < scores.size(); c += ranks.size()) {
      context.patience.check();
      scores[c] = scorer.score(candidate(c));
    }
  });
  ranks.merge(scores);
  return candidate(std::ranges::max_element(scores) - scores.begin());
}

}  // namespace qhl
