#include "likelihood/shots.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"

namespace qhl {

Counts draw_by_qubit(const Likelihood& likelihood, const Experiment& experiment,
                     const std::vector<double>& x, RandomStream& random) {
  Counts counts = {{"", experiment.shots}};
  Experiment partial = experiment;
  partial.measure.assign(experiment.measure.size(), 'I');
  for (std::size_t q = 0; q < experiment.measure.size(); ++q) {
    if (experiment.measure[q] == 'I') continue;
    partial.measure[q] = experiment.measure[q];
    Outcomes longer;
    for (const auto& entry : counts)
      longer.insert(longer.end(), {entry.first + '0', entry.first + '1'});
    const std::vector<double> chances = likelihood.probabilities(partial, longer, x);
    Counts next;
    std::size_t k = 0;
    for (const auto& entry : counts) {
      const std::uint64_t ones =
          random.binomial(entry.second, chances[k + 1] / (chances[k] + chances[k + 1]));
      if (ones < entry.second) next[longer[k]] = entry.second - ones;
      if (ones > 0) next[longer[k + 1]] = ones;
      k += 2;
    }
    counts = std::move(next);
  }
  return counts;
}

std::vector<std::uint64_t> draw_multinomial(const std::vector<double>& probabilities,
                                            std::uint64_t shots, RandomStream& random) {
  std::vector<double> rest(probabilities.size());
  std::partial_sum(probabilities.rbegin(), probabilities.rend(), rest.rbegin());
  std::vector<std::uint64_t> counts(probabilities.size());
  for (std::size_t k = 0; k < counts.size() && shots > 0; ++k) {
    counts[k] = random.binomial(shots, probabilities[k] / rest[k]);
    shots -= counts[k];
  }
  return counts;
}

Counts draw_from_all_outcomes(const Likelihood& likelihood, const Experiment& experiment,
                              const std::vector<double>& x, RandomStream& random) {
  const std::size_t width = outcome_width(experiment.measure);
  const auto drawn =
      draw_multinomial(likelihood.probabilities(experiment, {}, x), experiment.shots, random);
  Counts counts;
  for (std::size_t k = 0; k < drawn.size(); ++k) {
    if (drawn[k] > 0) counts[fmt::format("{:0{}b}", k, width)] = drawn[k];
  }
  return counts;
}

}  // namespace qhl
