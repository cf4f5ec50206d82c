#include "assess/consensus.hpp"

#include <algorithm>

#include "model/model.hpp"

namespace qhl {

Vote hold_vote(std::vector<Ballot> runs) {
  const std::size_t count = runs.size();
  const auto distance = [&](std::size_t a, std::size_t b) {
    return squared_distance(runs[a].mean, runs[b].mean, runs[a].mean.size());
  };
  Vote vote;
  std::pair<double, double> best(HUGE_VAL, HUGE_VAL);
  for (std::size_t a = 0; a < count; ++a) {
    std::vector<double> distances(count);
    for (std::size_t b = 0; b < count; ++b) distances[b] = distance(a, b);
    std::sort(distances.begin(), distances.end());
    // The radius that holds a majority; two runs often share it, and the narrower one then wins.
    const std::pair claim(distances[count / 2], runs[a].variance);
    if (claim < best) std::tie(best, vote.consensus) = std::tie(claim, a);
  }
  // Five standard deviations, squared: honest runs differ by less, and a lost one by far more.
  constexpr double kDissent = 25;
  for (std::size_t b = 0; b < count; ++b) {
    if (distance(vote.consensus, b) > kDissent * (runs[vote.consensus].variance + runs[b].variance))
      vote.dissent.push_back(b);
  }
  vote.majority = 2 * vote.dissent.size() < count;
  vote.runs = std::move(runs);
  return vote;
}

}  // namespace qhl
