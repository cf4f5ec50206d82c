#include "assess/deviance_sums.hpp"

#include <algorithm>
#include <numeric>

#include "assess/deviance.hpp"
#include "likelihood/log_likelihood.hpp"
#include "likelihood/shots.hpp"

namespace qhl {
namespace {

constexpr std::uint64_t kReplicates = 64;

// The fields of `sums`, in one order.
auto fields_of_sums(auto& sums) {
  std::vector entries = {&sums.observed, &sums.mean,    &sums.variance, &sums.third,
                         &sums.shots,    &sums.crowded, &sums.untilted};
  for (auto& entry : sums.tilted) entries.push_back(&entry);
  return entries;
}

struct WeightedDeviance {
  double value;
  double weight;
};

void set_cumulants(DevianceSums& sums, std::span<const WeightedDeviance> law) {
  for (const auto& [value, weight] : law) sums.mean += weight * value;
  for (const auto& [value, weight] : law) {
    const double distance = value - sums.mean;
    sums.variance += weight * distance * distance;
    sums.third += weight * distance * distance * distance;
  }
}

DevianceSums from_all_outcomes(const Record& record, std::span<const double> chances) {
  const std::uint64_t shots = record.experiment.shots;
  const auto chance_of = [&](const std::string& outcome) {
    return chances[std::stoul(outcome, nullptr, 2)];
  };
  if (shots == 1) return DevianceSums::of_shot(chance_of(record.counts.begin()->first), chances);
  const DevianceLaw law = deviance_law(chances, shots);
  DevianceSums sums{.mean = law.mean,
                    .variance = law.variance,
                    .third = law.third,
                    .shots = static_cast<double>(shots),
                    .crowded = static_cast<double>(shots) * law.crowding,
                    .untilted = 1};
  for (const auto& [outcome, count] : record.counts)
    sums.observed += deviance_term(count, shots, chance_of(outcome));
  return sums;
}

DevianceSums from_replicates(const Record& record, const Likelihood& likelihood,
                             const std::vector<double>& x, RandomStream& random) {
  const std::uint64_t shots = record.experiment.shots;
  Experiment experiment = record.experiment;
  std::vector<Counts> sets = {record.counts};
  if (shots == 1) experiment.shots = kReplicates;  // all at once, which is cheaper
  for (std::uint64_t made = 0; made < kReplicates; made += shots == 1 ? kReplicates : 1) {
    sets.push_back(likelihood.draw_shots(experiment, x, random));
  }
  Outcomes outcomes;
  for (const Counts& counts : sets) {
    for (const auto& entry : counts) outcomes.push_back(entry.first);
  }
  const std::vector<double> chances = likelihood.probabilities(experiment, outcomes, x);
  DevianceSums sums{.shots = static_cast<double>(shots), .untilted = 1};
  auto chance = chances.begin();
  for (const auto& [outcome, count] : record.counts) {
    sums.observed += deviance_term(count, shots, *chance++);
    if (count > 1) sums.crowded += static_cast<double>(count);
  }
  std::vector<WeightedDeviance> law;
  for (const Counts& counts : std::span(sets).subspan(1)) {
    double value = 0;
    for (const auto& [outcome, count] : counts) {
      if (shots == 1)
        law.push_back({deviance_term(1, 1, *chance), static_cast<double>(count) / kReplicates});
      value += deviance_term(count, shots, *chance++);
    }
    if (shots > 1) law.push_back({value, 1.0 / kReplicates});
  }
  set_cumulants(sums, law);
  // A sampled mean adds its own error.
  constexpr double kCount = kReplicates;
  sums.variance *= (kCount + 1) / (kCount - 1);
  sums.third *= (kCount + 1) / (kCount - 2);
  return sums;
}

// Hands `sink` the probabilities of all outcomes of the chosen records that fall to this rank.
void list_outcomes(const Likelihood& likelihood, std::span<const Record> records,
                   const std::vector<std::size_t>& chosen, const std::vector<double>& x,
                   const Communicator& ranks, const AnswerSink& sink) {
  std::vector<Question> questions;
  questions.reserve(chosen.size());
  for (const std::size_t r : chosen) questions.push_back({&records[r].experiment, {}});
  const AnswerOptions options{precision_for(likelihood, records),
                              static_cast<std::size_t>(ranks.rank()),
                              static_cast<std::size_t>(ranks.size())};
  likelihood.answer(questions, x, options, [&](std::size_t q, std::span<const double> chances) {
    sink(chosen[q], chances);
  });
}

}  // namespace

DevianceSums DevianceSums::of_shot(double seen, std::span<const double> chances) {
  std::vector<WeightedDeviance> law;
  for (const double chance : chances) {
    if (chance > 0) law.push_back({deviance_term(1, 1, chance), chance});
  }
  DevianceSums sums{.observed = deviance_term(1, 1, seen), .shots = 1};
  set_cumulants(sums, law);
  for (std::size_t k = 0; k < kTilts.size(); ++k) {
    double mean = 0;
    for (const auto& [value, weight] : law)
      mean += weight * std::exp(kTilts.at(k) * (value - sums.mean));
    sums.tilted.at(k) = std::log(mean);
  }
  return sums;
}

DevianceSums& DevianceSums::operator+=(const DevianceSums& other) {
  const std::vector<double*> own = fields_of_sums(*this);
  const std::vector<const double*> added = fields_of_sums(other);
  for (std::size_t k = 0; k < own.size(); ++k) *own[k] += *added[k];
  return *this;
}

// The ranks share out the records.
DevianceSums sum_deviances(const Likelihood& likelihood, std::span<const Record> records,
                           const std::vector<double>& x, const Communicator& ranks, RandomKey key) {
  constexpr std::size_t kWidestAlwaysListed = 7;  // 128 outcomes cost no more than the replicates
  std::vector<std::size_t> narrow;
  std::vector<std::size_t> wide;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const Experiment& experiment = records[r].experiment;
    const std::size_t width = outcome_width(experiment.measure);
    const bool lists = width <= kWidestAlwaysListed ||
                       likelihood.effort(experiment, std::exp2(width)).lists_outcomes;
    (lists ? narrow : wide).push_back(r);
  }
  DevianceSums total;
  const std::vector<double*> entries = fields_of_sums(total);
  std::vector<ExactSum> sums(entries.size());
  const auto add = [&](const DevianceSums& part) {
    const std::vector<const double*> terms = fields_of_sums(part);
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k].add(*terms[k]);
  };
  ranks.agree([&] {
    list_outcomes(likelihood, records, narrow, x, ranks,
                  [&](std::size_t r, std::span<const double> chances) {
                    add(from_all_outcomes(records[r], chances));
                  });
    for (std::size_t k = ranks.rank(); k < wide.size(); k += ranks.size()) {
      RandomStream random(key, wide[k] + 1);
      add(from_replicates(records[wide[k]], likelihood, x, random));
    }
  });
  const std::vector<double> values = ranks.sum(std::move(sums));
  for (std::size_t k = 0; k < entries.size(); ++k) *entries[k] = values[k];
  return total;
}

std::vector<double> simulate_deviances(const Likelihood& likelihood,
                                       std::span<const Record> records,
                                       const std::vector<double>& x, std::size_t copies,
                                       const Communicator& ranks) {
  std::vector<std::size_t> all(records.size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<ExactSum> tables(copies);
  const auto simulate = [&](std::size_t r, std::span<const double> answer) {
    const std::vector<double> chances(answer.begin(), answer.end());
    const std::uint64_t shots = records[r].experiment.shots;
    for (std::size_t copy = 0; copy < copies; ++copy) {
      // With numbers of its own, whatever the seed, a copy changes only where `x` changes it.
      RandomStream random(RandomKey(r), copy);
      const std::vector<std::uint64_t> counts = draw_multinomial(chances, shots, random);
      for (std::size_t k = 0; k < counts.size(); ++k)
        tables[copy].add(deviance_term(counts[k], shots, chances[k]));
    }
  };
  ranks.agree([&] { list_outcomes(likelihood, records, all, x, ranks, simulate); });
  return ranks.sum(std::move(tables));
}

}  // namespace qhl
