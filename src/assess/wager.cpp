#include "assess/wager.hpp"

#include <algorithm>
#include <numeric>

#include "base/statistics.hpp"
#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

// A forecast for a model that is wrong. A share `garbled` of the outcomes has bits flipped, and the
// frequencies scatter about the result as if it had been estimated from so many `shots`.
struct Allowance {
  double garbled;
  double shots;
};
// One is for slight faults, which take many shots to show, and one for gross ones.
constexpr std::array kAllowances = {Allowance{0.05, 100}, Allowance{0.7, 2}};
// The outcomes that are drawn from the posterior to be garbled.
constexpr std::size_t kExpectedOutcomes = 16;
// Before any is seen, a garbled outcome has about so many wrong bits.
constexpr double kGuessedFlips = 2;

// Outcomes that the posterior expects, with bits flipped at the given rates.
struct Garbling {
  Outcomes expected;
  std::vector<double> rates;

  [[nodiscard]] double chance_from(const std::string& source, const std::string& outcome) const {
    double chance = 1;
    for (std::size_t b = 0; b < rates.size(); ++b)
      chance *= source[b] == outcome[b] ? 1 - rates[b] : rates[b];
    return chance;
  }
  [[nodiscard]] double chance_of(const std::string& outcome) const {
    double sum = 0;
    for (const std::string& source : expected) sum += chance_from(source, outcome);
    return sum / static_cast<double>(expected.size());
  }
  [[nodiscard]] const std::string& source_of(const std::string& outcome) const {
    return *std::ranges::max_element(
        expected, {}, [&](const std::string& source) { return chance_from(source, outcome); });
  }
};

Outcomes expected_outcomes(const Likelihood& likelihood, Experiment experiment,
                           const Draws& typical, RandomKey key) {
  experiment.shots = 1;
  RandomStream random(key);
  Outcomes outcomes;
  while (outcomes.size() < kExpectedOutcomes) {
    const std::vector<double> x = typical.particle(random.below(typical.count));
    outcomes.push_back(likelihood.draw_shots(experiment, x, random).begin()->first);
  }
  return outcomes;
}

// Polya's urn: the probability of the shots in a given order. `chances` are of their outcomes.
double log_urn(const Counts& counts, std::span<const double> chances, double weight) {
  double sum = log_gamma(weight);
  double shots = 0;
  auto chance = chances.begin();
  for (const auto& entry : counts) {
    const double balls = std::max(weight * *chance++, 1e-300);
    const auto count = static_cast<double>(entry.second);
    sum += log_gamma(balls + count) - log_gamma(balls);
    shots += count;
  }
  return sum - log_gamma(weight + shots);
}

}  // namespace

void Wager::enter(const Likelihood& likelihood, const Record& record, std::uint64_t place,
                  const Draws& typical, RandomKey key) {
  const Outcomes outcomes = outcomes_of(record.counts);
  Rows chances(outcomes.size() * kBlock);
  Spectra spectra;
  likelihood.compile(record.experiment, outcomes, precision_for(likelihood, {&record, 1}))(
      {typical.block(0), typical.count, &spectra}, {chances.data()});
  Row by_draw{};
  add_log_counts(record.counts, 1, chances.data(), by_draw.data());
  const auto draws = static_cast<double>(typical.count);
  std::array<double, 1 + kAllowances.size()> logs = {
      log_sum_exp(std::span(by_draw).first(typical.count)) - std::log(draws)};

  const std::size_t width = outcomes[0].size();
  flips.resize(width);
  Garbling garbling{expected_outcomes(likelihood, record.experiment, typical, key), {}};
  const double guess = std::min(0.5, kGuessedFlips / static_cast<double>(width));
  for (const double flipped : flips)
    garbling.rates.push_back((guess + flipped) / (1 + credit[1] + credit[2]));
  for (std::size_t d = 0; d < kAllowances.size(); ++d) {
    std::vector<double> mixed;
    for (std::size_t k = 0; k < outcomes.size(); ++k) {
      const double* row = &chances[k * kBlock];
      mixed.push_back(std::lerp(std::accumulate(row, row + typical.count, 0.0) / draws,
                                garbling.chance_of(outcomes[k]), kAllowances.at(d).garbled));
    }
    logs.at(d + 1) = log_urn(record.counts, mixed, kAllowances.at(d).shots);
  }

  const double all_credit = std::accumulate(credit.begin(), credit.end(), 0.0);
  for (std::size_t k = 0; k < logs.size(); ++k) logs.at(k) += std::log(credit.at(k) / all_credit);
  const double forecast = log_sum_exp(logs);
  records.push_back(place);
  log_forecast += forecast;

  for (std::size_t k = 0; k < logs.size(); ++k) credit.at(k) += std::exp(logs.at(k) - forecast);
  const double surprise = -std::expm1(logs[0] - forecast);
  for (const auto& [outcome, count] : record.counts) {
    const std::string& source = garbling.source_of(outcome);
    const double share = static_cast<double>(count) / static_cast<double>(record.experiment.shots);
    for (std::size_t b = 0; b < width; ++b)
      flips[b] += source[b] == outcome[b] ? 0 : surprise * share;
  }
}

std::vector<Record> Wager::among(std::span<const Record> all) const {
  std::vector<Record> chosen;
  chosen.reserve(records.size());
  for (const std::uint64_t place : records) chosen.push_back(all[place]);
  return chosen;
}

}  // namespace qhl
