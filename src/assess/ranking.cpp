#include "assess/ranking.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

constexpr std::uint64_t kErrorPairs = 8192;
constexpr double kClearErrors = 3;

}  // namespace

std::vector<double> model_probabilities(std::span<const EstimatedEvidence> models) {
  const double best = std::ranges::max(models, {}, &EstimatedEvidence::log_evidence).log_evidence;
  std::vector<double> probabilities(models.size());
  std::vector<double> errors(models.size());
  std::vector<double> logs(models.size());
  RandomStream random(RandomKey(0));
  for (std::uint64_t pair = 0; pair < kErrorPairs; ++pair) {
    for (std::size_t m = 0; m < models.size(); ++m) errors[m] = models[m].error * random.normal();
    // Opposite errors come in pairs, so two equal evidences get equal probabilities.
    for (const double sign : {-1.0, 1.0}) {
      for (std::size_t m = 0; m < models.size(); ++m)
        logs[m] = models[m].log_evidence - best + sign * errors[m];
      const double total = log_sum_exp(logs);
      for (std::size_t m = 0; m < models.size(); ++m)
        probabilities[m] += std::exp(logs[m] - total) / (2 * kErrorPairs);
    }
  }
  return probabilities;
}

bool is_clearly_ahead(const EstimatedEvidence& a, const EstimatedEvidence& b) {
  return a.log_evidence - b.log_evidence > kClearErrors * std::hypot(a.error, b.error);
}

}  // namespace qhl
