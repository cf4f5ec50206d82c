#include "assess/goodness_of_fit.hpp"

#include <algorithm>
#include <numbers>

#include "assess/signal_fit.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

// Above this skewness, a few outcomes rule the sum. Chi-square has it at 3.6 degrees of freedom.
constexpr double kLumpySkewness = 1.5;

double skewness_of(const DevianceSums& sums) { return sums.third / std::pow(sums.variance, 1.5); }

double upper_tail(const DevianceSums& sums) {
  const double excess = sums.observed - sums.mean;
  if (sums.variance < 1e-20) return excess > 1e-6 ? 0 : 1;  // the model is certain of every outcome
  const double z = excess / std::sqrt(sums.variance);
  const double skewness = skewness_of(sums);
  if (skewness < 1e-3) return normal_cdf(-z);
  // A smooth law fits a lumpy sum badly. Chernoff's bound always holds.
  if (skewness > kLumpySkewness && sums.untilted == 0) {
    double bound = 1;
    for (std::size_t k = 0; k < sums.tilted.size(); ++k)
      bound = std::min(bound, std::exp(sums.tilted.at(k) - DevianceSums::kTilts.at(k) * excess));
    return bound;
  }
  const double degrees = 8 / (skewness * skewness);
  const double tail = chi_square_tail(degrees, degrees + z * std::sqrt(2 * degrees));
  return excess > 0 ? tail : std::max(tail, 0.5);
}

// Fitting takes a chi-square variable of `degrees` out of the deviance. At least one degree's worth
// of the law stays, or all of it if there is less, so that a model with as many parameters as the
// data have numbers can still be found wrong.
DevianceSums after_fitting(DevianceSums sums, double degrees) {
  const auto lower = [&](double& cumulant, double per_degree) {
    cumulant = std::max(cumulant - per_degree * degrees, std::min(cumulant, per_degree));
  };
  lower(sums.mean, 1);
  lower(sums.variance, 2);
  lower(sums.third, 8);
  return sums;
}

// A smooth law fits few counts of rare outcomes badly. So such a table is held against simulated
// ones if it looks suspicious, and is small enough.
double confirmed(double p_value, const DevianceSums& sums, const Likelihood& likelihood,
                 std::span<const Record> records, const std::vector<double>& x,
                 const Communicator& ranks) {
  constexpr double kRareOutcomes = 5;    // the third cumulant over the variance; chi-square has 4
  constexpr double kSmoothEnough = 0.5;  // the skewness of chi-square at 32 degrees of freedom
  constexpr double kMostCells = 2000;
  constexpr double kNearLevel = 5 * kFitLevel;  // a larger p-value decides nothing
  constexpr double kMostDraws = 4e6;            // of cells, which take about half a second
  constexpr double kMostTables = 20'000;        // give a p-value of 0.01 to within 7%
  double cells = 0;
  for (const Record& record : records) cells += std::exp2(outcome_width(record.experiment.measure));
  const bool lumpy =
      sums.third > kRareOutcomes * sums.variance && skewness_of(sums) > kSmoothEnough;
  if (!lumpy || p_value > kNearLevel || cells > kMostCells) return p_value;
  const double tables = std::floor(std::min(kMostTables, kMostDraws / cells));
  const auto as_bad = static_cast<double>(std::ranges::count_if(
      simulate_deviances(likelihood, records, x, static_cast<std::size_t>(tables), ranks),
      [&](double value) { return value >= sums.observed * (1 - 1e-9); }));
  const double share = (as_bad + 1) / (tables + 1);
  return as_bad > 0 ? share : std::min(p_value, share);
}

// By parameter: single shots on a forest are a coin toss per edge. Empty for other records.
using Tosses = std::map<std::size_t, std::vector<Factor>>;

Tosses tosses_in(const Likelihood& likelihood, std::span<const Record> records) {
  // An edge without a free parameter has no factor, and must not go untested.
  if (!likelihood.factors_are_complete()) return {};
  Tosses tosses;
  for (const Record& record : records) {
    const auto factors = record.experiment.shots == 1 ? likelihood.factorise(record) : std::nullopt;
    if (!factors) return {};
    for (const Factor& factor : *factors) tosses[factor.parameter].push_back(factor);
  }
  return tosses;
}

// Testing each parameter's own tosses as well finds one wrong coupling among many right ones, which
// the total would drown.
FitTest test_tosses(const Tosses& tosses, const std::vector<double>& x) {
  DevianceSums all;
  double least = 1;
  for (const auto& [parameter, factors] : tosses) {
    DevianceSums own;
    for (const Factor& factor : factors) {
      const double turns = (x[parameter] - factor.centre) * factor.rate + factor.offset;
      const double chance = std::pow(std::sin(std::numbers::pi * turns), 2);
      own += DevianceSums::of_shot(chance, std::array{chance, 1 - chance});
    }
    least = std::min(least, upper_tail(own));
    all += own;
  }
  FitTest fit = test_of(all);
  if (tosses.size() > 1) fit.combine(std::min(1.0, least * static_cast<double>(tosses.size())));
  return fit;
}

// Each parameter's likeliest value among the draws.
std::vector<double> likeliest_for(const Tosses& tosses, const Draws& draws) {
  std::vector<double> x = draws.particle(0);
  for (const auto& [parameter, factors] : tosses) {
    Row logs{};
    FactorProduct(factors, 0, 0).add_logarithm(draws.block(0) + parameter * kBlock, logs.data());
    x[parameter] = draws.at(
        std::max_element(logs.begin(), logs.begin() + draws.count) - logs.begin(), parameter);
  }
  return x;
}

struct TestPoint {
  std::vector<double> x;
  double fitted;
  RandomKey key;
};

FitTest test_at(const TestPoint& point, const Likelihood& likelihood,
                std::span<const Record> records, const Communicator& ranks) {
  if (has_signals(records)) return test_signals(likelihood, records, point.x, point.fitted);
  DevianceSums sums = sum_deviances(likelihood, records, point.x, ranks, point.key);
  // Where shots are alone in their outcomes, fitting lowers the expected deviance as much as the
  // observed one, so only the crowded shots lose degrees of freedom.
  const double degrees = point.fitted * sums.crowded / sums.shots;
  FitTest fit = test_of(after_fitting(sums, degrees));
  if (sums.untilted > 0) {
    sums.observed += degrees;  // simulated tables are not fitted
    fit.p_value = confirmed(fit.p_value, sums, likelihood, records, point.x, ranks);
    fit.adequate = fit.p_value >= fit.level;
  }
  return fit;
}

}  // namespace

FitTest test_of(const DevianceSums& sums) {
  const double p_value = upper_tail(sums);
  return {p_value, p_value >= kFitLevel, kFitLevel, sums.mean > 0 ? sums.observed / sums.mean : 1};
}

void FitTest::combine(double other) {
  p_value = std::min({1.0, 2 * p_value, 2 * other});
  adequate = p_value >= level;
}

FitTest test_best_fit(const Likelihood& likelihood, std::span<const Record> records,
                      const std::vector<double>& x, double fitted, const Communicator& ranks) {
  if (const Tosses tosses = tosses_in(likelihood, records); !tosses.empty())
    return test_tosses(tosses, x);
  return test_at({x, fitted, RandomKey(0)}, likelihood, records, ranks);
}

std::optional<FitTest> test_fit(const Cloud& cloud, const Likelihood& likelihood,
                                std::span<const Record> records, bool calibrated, RandomKey key) {
  if (records.empty() || !can_run_all(likelihood, records)) return std::nullopt;
  const Draws draws = draw(cloud, calibrated ? 1 : subsample_size(cloud, kBlock), key);
  if (const Tosses tosses = tosses_in(likelihood, records); !tosses.empty())
    return test_tosses(tosses, likeliest_for(tosses, draws));
  const bool many_shots = std::ranges::any_of(
      records, [](const Record& record) { return record.experiment.shots > 1; });
  const auto choose = many_shots && !calibrated ? likeliest_between : likeliest;
  return test_at({choose(likelihood, records, draws), 0, key}, likelihood, records, cloud.ranks());
}

}  // namespace qhl
