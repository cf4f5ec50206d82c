#include "smc/estimated_update.hpp"

#include <algorithm>

#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/impossible.hpp"

namespace qhl {
namespace {

// One estimate for each local particle, and totals over all ranks.
struct Estimates {
  Rows values;
  Rows variances;  // see Estimator::estimate()
  std::uint64_t shots = 0;
  std::uint64_t survivors = 0;  // particles whose likelihood is not zero
};

Estimates estimate_record(Population& population, const Record& record, std::uint64_t effort) {
  const Cloud& cloud = population.cloud;
  const bool single = record.experiment.shots == 1;
  const double zero = single ? 0 : -HUGE_VAL;
  const RandomKey key = population.key_for(Purpose::estimate).child(effort);
  Estimator estimator(record, population.setup.likelihood, population.setup.sources,
                      static_cast<double>(effort));
  Estimates found{Rows(cloud.weights().size()), Rows(cloud.weights().size())};
  Rows probabilities(record.counts.size() * kBlock);
  cloud.ranks().agree([&] {  // an outside simulator may fail on one rank
    for (std::size_t b = 0; b < cloud.blocks(); ++b) {
      double* row = &found.values[b * kBlock];
      double* variance = &found.variances[b * kBlock];
      found.shots += estimator.estimate(population.batch(b), key, cloud.global_block(b),
                                        single ? row : probabilities.data(), variance);
      std::fill(variance + cloud.count(b), variance + kBlock, 0.0);
      if (!single) add_log_counts(record.counts, 1, probabilities.data(), row);
      found.survivors +=
          std::count_if(row, row + cloud.count(b), [&](double x) { return x > zero; });
    }
  });
  std::array totals = {found.shots, found.survivors};
  cloud.ranks().sum(std::span(totals));
  found.shots = totals[0];
  found.survivors = totals[1];
  return found;
}

// The paper's condition is sqrt(sum of eta^2) << sqrt(N_ess) sum of w L. With several shots eta is
// relative to L, and the new weights supply the factor L / sum of w L.
double stability_of(const Population& population, const Rows& variances, bool single,
                    double size_before, double evidence_before) {
  const Cloud& cloud = population.cloud;
  std::vector<ExactSum> noise(1);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    noise[0].add(single ? sum_row(&variances[b * kBlock])
                        : rows::dot(cloud.weights(b), &variances[b * kBlock]));
  }
  const double total = cloud.ranks().sum(std::move(noise))[0];
  return single ? std::sqrt(total / size_before) /
                      std::exp(population.state.log_evidence - evidence_before)
                : std::sqrt(total * static_cast<double>(cloud.total()) / size_before);
}

}  // namespace

void update_by_estimates(Population& population,
                         const std::function<bool(const BlockFunction&)>& use) {
  SamplerState& state = population.state;
  const std::size_t index = state.exponents.begin;
  const Record& record = population.records[index];
  const double size_before = state.moments.effective_sample_size;
  const double evidence_before = state.log_evidence;
  // A handful of survivors is as bad as none: their covariance is singular, and no move would
  // leave their plane again.
  constexpr std::size_t kSurvivorsPerParameter = 10;
  constexpr std::size_t kParticlesPerSurvivor = 8;  // a small cloud cannot be asked for more
  const std::uint64_t fewest = std::min(kSurvivorsPerParameter * population.prior().free().size(),
                                        population.cloud.total() / kParticlesPerSurvivor);
  for (std::uint64_t effort = 1; effort <= kMostEffort; effort *= 2) {
    const Estimates estimates = estimate_record(population, record, effort);
    const auto values = [&](std::size_t b, double* row) {
      std::copy_n(&estimates.values[b * kBlock], kBlock, row);
    };
    const bool used = (estimates.survivors >= fewest || effort == kMostEffort) && use(values);
    population.charge(static_cast<double>(estimates.shots), index, index + 1);
    if (used) {
      state.stability = stability_of(population, estimates.variances, record.experiment.shots == 1,
                                     size_before, evidence_before);
      return;
    }
    ++state.redraws;
  }
  report_impossible(
      record, record.counts.begin()->first,
      fmt::format(
          "has an estimated likelihood of zero for every particle, even with {} times the samples",
          kMostEffort));
}

}  // namespace qhl
