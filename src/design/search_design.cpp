#include <algorithm>

#include "design/candidates.hpp"
#include "design/scorer.hpp"

namespace qhl {
namespace {

// Random candidates first, then rounds of variations on the best so far.
constexpr std::size_t kFresh = 40;
constexpr std::size_t kVariationRounds = 8;
constexpr std::size_t kVariations = 16;
// The particles that score a candidate. Fewer make the scores noisy, and the learning slower; but a
// wide measurement has many outcomes, each of which costs as much again.
constexpr std::size_t kScoringParticles = 1024;
constexpr std::size_t kScoringParticlesIfWide = 256;

}  // namespace

std::optional<Experiment> design_by_search(const DesignContext& context) {
  const Cloud& cloud = *context.cloud;
  const std::vector<double>& variance = context.moments->variance;
  if (!(*std::max_element(variance.begin(), variance.end()) > 0)) return std::nullopt;
  const std::vector<double> spread =
      covariance(cloud, context.moments->mean, context.model->prior.free());
  const bool wide = Scorer::wide(context.options->experiment(*context.model, 1, context.key));
  const Draws subsample = draw_stratified(
      cloud, subsample_size(cloud, wide ? kScoringParticlesIfWide : kScoringParticles),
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
        scores[c] = scorer.score(tried[c].experiment, context.key.child(Purpose::estimate)) /
                    context.options->cost(tried[c].experiment.time);
    });
    cloud.ranks().merge(scores);
    if (round == 0) best = tried[0];
    for (std::size_t c = 0; c < scores.size(); ++c) {
      if (!(scores[c] > best_score)) continue;
      best_score = scores[c];
      best = tried[c];
    }
  }
  return best.experiment;
}

}  // namespace qhl
