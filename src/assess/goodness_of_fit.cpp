#include "assess/goodness_of_fit.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/statistics.hpp"
#include "likelihood/log_likelihood.hpp"
#include "likelihood/shots.hpp"

namespace qhl {
namespace {

constexpr std::uint64_t kReplicates = 64;

double deviance_term(std::uint64_t count, std::uint64_t shots, double probability) {
  if (count == 0) return 0;
  const auto observed = static_cast<double>(count);
  return 2 * observed *
         std::log(observed / (static_cast<double>(shots) * std::max(probability, 1e-300)));
}

double draw_deviance(const std::vector<double>& chances, std::uint64_t shots,
                     RandomStream& random) {
  const std::vector<std::uint64_t> counts = draw_multinomial(chances, shots, random);
  double value = 0;
  for (std::size_t k = 0; k < counts.size(); ++k)
    value += deviance_term(counts[k], shots, chances[k]);
  return value;
}

// Sums over records, in one array so that ranks can add them up: the observed deviance, its three
// cumulants, the number of sampled laws, and the centred cumulant function at each of kTilts.
constexpr std::array kTilts = {0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5};
enum Entry : std::size_t { kObserved, kMean, kVariance, kThird, kSampled, kTilted };
using Totals = std::array<double, kTilted + kTilts.size()>;

// One record's deviance, and its law under the model as weighted values.
struct Deviance {
  double observed = 0;
  std::vector<std::array<double, 2>> law;  // value, weight
  bool sampled = true;

  [[nodiscard]] Totals totals() const {
    Totals result = {observed};
    for (const auto& [value, weight] : law) result[kMean] += weight * value;
    for (const auto& [value, weight] : law) {
      const double distance = value - result[kMean];
      result[kVariance] += weight * distance * distance;
      result[kThird] += weight * distance * distance * distance;
      for (std::size_t k = 0; !sampled && weight > 0 && k < kTilts.size(); ++k) {
        result.at(kTilted + k) += weight * std::exp(kTilts.at(k) * distance);
      }
    }
    for (std::size_t k = kTilted; !sampled && k < result.size(); ++k)
      result.at(k) = std::log(result.at(k));
    if (!sampled) return result;
    // A sampled mean adds its own error.
    constexpr double kCount = kReplicates;
    result[kVariance] *= (kCount + 1) / (kCount - 1);
    result[kThird] *= (kCount + 1) / (kCount - 2);
    result[kSampled] = 1;
    return result;
  }
};

Deviance from_all_outcomes(const Record& record, const std::vector<double>& chances,
                           RandomStream& random) {
  const std::uint64_t shots = record.experiment.shots;
  Deviance deviance{0, {}, shots > 1};
  for (const auto& [outcome, count] : record.counts) {
    deviance.observed += deviance_term(count, shots, chances[std::stoul(outcome, nullptr, 2)]);
  }
  if (shots == 1) {
    for (const double chance : chances)
      deviance.law.push_back({deviance_term(1, 1, chance), chance});
    return deviance;
  }
  while (deviance.law.size() < kReplicates)
    deviance.law.push_back({draw_deviance(chances, shots, random), 1.0 / kReplicates});
  return deviance;
}

Deviance from_replicates(const Record& record, const Likelihood& likelihood,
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
  Deviance deviance;
  auto chance = chances.begin();
  for (const auto& entry : record.counts)
    deviance.observed += deviance_term(entry.second, shots, *chance++);
  for (const Counts& counts : std::span(sets).subspan(1)) {
    double value = 0;
    for (const auto& entry : counts) {
      if (shots == 1)
        deviance.law.push_back(
            {deviance_term(1, 1, *chance), static_cast<double>(entry.second) / kReplicates});
      value += deviance_term(entry.second, shots, *chance++);
    }
    if (shots > 1) deviance.law.push_back({value, 1.0 / kReplicates});
  }
  return deviance;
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

// The ranks share out the records.
Totals total_deviance(const Likelihood& likelihood, std::span<const Record> records,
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
  std::vector<ExactSum> sums(Totals().size());
  const auto add = [&](const Deviance& deviance) {
    const Totals part = deviance.totals();
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k].add(part.at(k));
  };
  ranks.agree([&] {
    list_outcomes(likelihood, records, narrow, x, ranks,
                  [&](std::size_t r, std::span<const double> chances) {
                    RandomStream random(key, r + 1);
                    add(from_all_outcomes(records[r], {chances.begin(), chances.end()}, random));
                  });
    for (std::size_t k = ranks.rank(); k < wide.size(); k += ranks.size()) {
      RandomStream random(key, wide[k] + 1);
      add(from_replicates(records[wide[k]], likelihood, x, random));
    }
  });
  Totals total{};
  std::copy_n(ranks.sum(std::move(sums)).begin(), total.size(), total.begin());
  return total;
}

double upper_tail(const Totals& total) {
  const double excess = total[kObserved] - total[kMean];
  if (total[kVariance] < 1e-20)
    return excess > 1e-6 ? 0 : 1;  // the model is certain of every outcome
  const double z = excess / std::sqrt(total[kVariance]);
  const double skewness = total[kThird] / std::pow(total[kVariance], 1.5);
  if (skewness < 1e-3) return normal_cdf(-z);
  // Where a few rare outcomes rule the sum, a smooth law fits it badly. Chernoff's bound always
  // holds.
  if (skewness > 1.5 && total[kSampled] == 0) {
    double bound = 1;
    for (std::size_t k = 0; k < kTilts.size(); ++k)
      bound = std::min(bound, std::exp(total.at(kTilted + k) - kTilts.at(k) * excess));
    return bound;
  }
  const double degrees = 8 / (skewness * skewness);
  const double tail = chi_square_tail(degrees, degrees + z * std::sqrt(2 * degrees));
  return excess > 0 ? tail : std::max(tail, 0.5);
}

FitTest test_of(const Totals& total) {
  const double p_value = upper_tail(total);
  return {p_value, p_value >= kFitLevel, kFitLevel,
          total[kMean] > 0 ? total[kObserved] / total[kMean] : 1};
}

// A few replicates of each record miss its rare outcomes, and a smooth law fits few counts badly.
// So a suspicious table is held against thousands of replicates of the whole, if it is small
// enough.
double confirmed(double p_value, double observed, const Likelihood& likelihood,
                 std::span<const Record> records, const std::vector<double>& x,
                 const Communicator& ranks, RandomKey key) {
  constexpr std::size_t kTables = 2000;
  constexpr double kMostCells = 2000;
  double cells = 0;
  for (const Record& record : records) cells += std::exp2(outcome_width(record.experiment.measure));
  if (p_value > 5 * kFitLevel || cells > kMostCells) return p_value;
  std::vector<ExactSum> tables(kTables);
  std::vector<std::size_t> all(records.size());
  std::iota(all.begin(), all.end(), 0);
  list_outcomes(likelihood, records, all, x, ranks,
                [&](std::size_t r, std::span<const double> answer) {
                  const std::vector<double> chances(answer.begin(), answer.end());
                  RandomStream random(key.child(Purpose::estimate), r);
                  for (ExactSum& table : tables)
                    table.add(draw_deviance(chances, records[r].experiment.shots, random));
                });
  const auto as_bad = static_cast<double>(std::ranges::count_if(
      ranks.sum(std::move(tables)), [&](double value) { return value >= observed * (1 - 1e-9); }));
  const double share = (as_bad + 1) / (kTables + 1);
  return as_bad > 0 ? share : std::min(p_value, share);
}

// Single shots on a forest are a coin toss per edge. Testing each parameter's own tosses as well
// finds one wrong coupling among many right ones, which the total would drown.
std::optional<FitTest> test_by_parameter(const Likelihood& likelihood,
                                         std::span<const Record> records, const Draws& draws) {
  // An edge without a free parameter has no factor, and must not go untested.
  if (!likelihood.factors_are_complete()) return std::nullopt;
  std::map<std::size_t, std::vector<Factor>> tosses;
  for (const Record& record : records) {
    const auto factors = record.experiment.shots == 1 ? likelihood.factorise(record) : std::nullopt;
    if (!factors) return std::nullopt;
    for (const Factor& factor : *factors) tosses[factor.parameter].push_back(factor);
  }
  Totals all{};
  double least = 1;
  for (const auto& [parameter, factors] : tosses) {
    Row logs{};
    FactorProduct(factors, 0, 0).add_logarithm(draws.block(0) + parameter * kBlock, logs.data());
    const double x = draws.at(
        std::max_element(logs.begin(), logs.begin() + draws.count) - logs.begin(), parameter);
    Totals own{};
    for (const Factor& factor : factors) {
      const double chance = std::pow(
          std::sin(std::numbers::pi * ((x - factor.centre) * factor.rate + factor.offset)), 2);
      const double seen = deviance_term(1, 1, chance);
      const Totals part =
          Deviance{seen, {{seen, chance}, {deviance_term(1, 1, 1 - chance), 1 - chance}}, false}
              .totals();
      for (std::size_t k = 0; k < own.size(); ++k) own.at(k) += part.at(k);
    }
    least = std::min(least, test_of(own).p_value);
    for (std::size_t k = 0; k < own.size(); ++k) all.at(k) += own.at(k);
  }
  FitTest fit = test_of(all);
  if (tosses.size() > 1) fit.combine(std::min(1.0, least * static_cast<double>(tosses.size())));
  return fit;
}

// Draws the others ever closer around the likeliest, which searches the cloud more finely than its
// particles do, and never leaves it.
std::vector<double> likeliest_between(const Likelihood& likelihood, std::span<const Record> records,
                                      const Draws& draws) {
  constexpr int kRounds = 24;
  std::vector<double> best = likeliest(likelihood, records, draws);
  Draws closer = draws;
  for (int round = 1; round <= kRounds; ++round) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double share = i == 0 ? 0 : std::exp2(-round / 2.0);
      for (std::size_t p = 0; p < best.size(); ++p)
        closer.at(i, p) = best[p] + share * (draws.at(i, p) - best[p]);
    }
    best = likeliest(likelihood, records, closer);
  }
  return best;
}

}  // namespace

void FitTest::combine(double other) {
  p_value = std::min({1.0, 2 * p_value, 2 * other});
  adequate = p_value >= level;
}

Row log_likelihoods(const Likelihood& likelihood, std::span<const Record> records,
                    const Draws& draws) {
  Row sum{};
  Spectra spectra;
  // Circuits can be large, so they are held together only where that saves work.
  const std::size_t together = likelihood.shares_work() ? records.size() : 1;
  const Precision precision = precision_for(likelihood, records);
  for (std::size_t r = 0; r < records.size(); r += together) {
    LogLikelihood(likelihood, records.subspan(r, together), precision)
        .add({draws.block(0), draws.count, &spectra}, sum.data());
  }
  return sum;
}

std::vector<double> likeliest(const Likelihood& likelihood, std::span<const Record> records,
                              const Draws& draws) {
  const Row logs = draws.count == 1 ? Row() : log_likelihoods(likelihood, records, draws);
  return draws.particle(std::max_element(logs.begin(), logs.begin() + draws.count) - logs.begin());
}

bool can_run_all(const Likelihood& likelihood, std::span<const Record> records) {
  return std::all_of(records.begin(), records.end(),
                     [&](const Record& record) { return likelihood.can_run(record.experiment); });
}

std::optional<FitTest> test_fit(const Cloud& cloud, const Likelihood& likelihood,
                                std::span<const Record> records, bool calibrated, RandomKey key) {
  if (records.empty() || !can_run_all(likelihood, records)) return std::nullopt;
  const Draws draws = draw(cloud, calibrated ? 1 : subsample_size(cloud, kBlock), key);
  if (const auto fit = test_by_parameter(likelihood, records, draws)) return fit;
  const bool many_shots = std::any_of(records.begin(), records.end(), [](const Record& record) {
    return record.experiment.shots > 1;
  });
  const std::vector<double> x =
      (many_shots && !calibrated ? likeliest_between : likeliest)(likelihood, records, draws);
  const Communicator& ranks = cloud.ranks();
  const Totals total = total_deviance(likelihood, records, x, ranks, key);
  FitTest fit = test_of(total);
  if (many_shots)
    fit.p_value = confirmed(fit.p_value, total[kObserved], likelihood, records, x, ranks, key);
  fit.adequate = fit.p_value >= fit.level;
  return fit;
}

}  // namespace qhl
