#include "assess/best_fit.hpp"

#include "assess/deviance.hpp"
#include "assess/goodness_of_fit.hpp"
#include "assess/ranking.hpp"
#include "base/statistics.hpp"
#include "jobs.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

// Over every table of three outcomes.
DevianceLaw enumerated_law(const std::array<double, 3>& chances, std::uint64_t shots) {
  std::array<double, 4> powers{};
  for (std::uint64_t a = 0; a <= shots; ++a) {
    for (std::uint64_t b = 0; a + b <= shots; ++b) {
      const std::array counts = {a, b, shots - a - b};
      double chance = std::tgamma(static_cast<double>(shots) + 1);
      double deviance = 0;
      for (std::size_t k = 0; k < 3; ++k) {
        const auto count = static_cast<double>(counts.at(k));
        chance *= std::pow(chances.at(k), count) / std::tgamma(count + 1);
        if (count > 0)
          deviance += 2 * count * std::log(count / (static_cast<double>(shots) * chances.at(k)));
      }
      for (std::size_t k = 0; chance > 0 && k < 4; ++k)
        powers.at(k) += chance * std::pow(deviance, k);
    }
  }
  const double mean = powers[1];
  return {mean, powers[2] - mean * mean, powers[3] - 3 * mean * powers[2] + 2 * std::pow(mean, 3)};
}

TEST(DevianceLaw, MatchesTheSumOverAllTables) {
  for (const std::array<double, 3>& chances :
       std::vector<std::array<double, 3>>{{0.3, 0.7, 0},
                                          {0.98, 0.02, 0},
                                          {0.2, 0.3, 0.5},
                                          {0.999, 4e-4, 6e-4},
                                          {0.6, 0.39, 0.01}}) {
    for (const std::uint64_t shots : {2, 5, 30, 160}) {
      SCOPED_TRACE(fmt::format("{} shots, first chance {}", shots, chances[0]));
      const DevianceLaw exact = enumerated_law(chances, shots);
      const DevianceLaw law = deviance_law(chances, shots);
      EXPECT_NEAR(law.mean, exact.mean, 1e-3);
      EXPECT_NEAR(law.variance, exact.variance, 0.015 * exact.variance);
      EXPECT_NEAR(law.third, exact.third, (chances[2] == 0 ? 0.015 : 0.5) * exact.third);
    }
  }
}

// Scans of a line of three with free readout errors, which a test at the best fit rejects at 5%.
double rejections_at_best_fit(int times, std::uint64_t shots, double depolarizing, int sets) {
  const JobSpec job = line_job(3, "noise.readout_0to1.uniform = [0, 0.2]");
  const Simulator simulator(job.model);
  const JobSpec device =
      line_job(3, fmt::format("noise = {{ readout_0to1 = 0.1, depolarizing = {} }}", depolarizing));
  const Simulator real(device.model);
  Cloud start(Communicator(), 2, 3);
  start.draw_from(Prior({Marginal::pinned(0.2), Marginal::pinned(0.3), Marginal::pinned(0.1)}),
                  RandomKey(0));
  double rejected = 0;
  for (int set = 0; set < sets; ++set) {
    RandomStream random((RandomKey(set)));
    std::vector<Record> records;
    for (int k = 1; k <= times; ++k) {
      const Experiment experiment{7.0 * k / times, "+++", "XXX", shots, {}, {}};
      records.push_back({experiment, real.draw_shots(experiment, {0.2, 0.3}, random), ""});
    }
    const BestFit best =
        best_fit(simulator, job.model.prior, records, draw(start, 1, RandomKey(0)), {});
    rejected +=
        test_best_fit(simulator, records, best.x, best.fitted, Communicator()).p_value < 0.05 ? 1
                                                                                              : 0;
  }
  return rejected / sets;
}

TEST(GoodnessOfFit, KeepsItsLevelAtTheBestFit) {
  constexpr int kSets = 600;
  const double error = 3.5 * std::sqrt(0.05 * 0.95 / kSets);
  // With 11 degrees of freedom for 14 numbers, forgetting the fit would give a level of 1.4%.
  EXPECT_NEAR(rejections_at_best_fit(2, 5000, 0, kSets), 0.05, error);
  EXPECT_NEAR(rejections_at_best_fit(12, 100, 0, kSets), 0.05, error);
  // Sparse tables are tested with caution.
  EXPECT_LT(rejections_at_best_fit(40, 3, 0, kSets), 0.05 + error);
  EXPECT_LT(rejections_at_best_fit(100, 1, 0, kSets), 0.05 + error);
  EXPECT_EQ(rejections_at_best_fit(12, 1000, 0.1, 20), 1);
}

TEST(BestFit, StopsOnABoundAndDoesNotCountThatParameter) {
  const JobSpec job = line_job(2);
  const Simulator simulator(job.model);
  // The flips have the chance sin^2(x), so the best x is pi / 6, with a variance of 1 / 4000.
  const std::vector<Record> records = {
      {{1, "++", "XX", 1000, {}, {}}, {{"00", 750}, {"11", 250}}, ""}};
  const auto fit_below = [&](double bound) {
    const Prior prior({Marginal::uniform(0, bound)});
    Cloud start(Communicator(), 2, 1);
    start.draw_from(prior, RandomKey(0));
    return best_fit(simulator, prior, records, draw(start, 1, RandomKey(0)), {});
  };
  const BestFit free = fit_below(1.5);
  EXPECT_NEAR(free.x[0], std::asin(0.5), 0.02 / std::sqrt(4000));
  EXPECT_NEAR(free.covariance[0] * 4000, 1, 0.01);
  EXPECT_NEAR(free.fitted, 1, 0.01);
  const BestFit bounded = fit_below(0.5);
  EXPECT_EQ(bounded.x[0], 0.5);
  EXPECT_EQ(bounded.fitted, 0);
}

TEST(Ranking, AllowsForTheErrorsOfTheEvidences) {
  const auto first_of = [](EstimatedEvidence a, EstimatedEvidence b) {
    return model_probabilities(std::array{a, b})[0];
  };
  EXPECT_NEAR(first_of({-1000, 0}, {-1002, 0}), 1 / (1 + std::exp(-2)), 1e-9);
  EXPECT_NEAR(first_of({-1000, 3}, {-1000, 1}), 0.5, 1e-9);
  // With large errors it is the chance that the first is truly ahead.
  EXPECT_NEAR(first_of({-1000, 30}, {-1050, 40}), normal_cdf(1), 0.01);
  EXPECT_FALSE(is_clearly_ahead({-1000, 30}, {-1050, 40}));
  EXPECT_TRUE(is_clearly_ahead({-1000, 0.3}, {-1002, 0.4}));
}

}  // namespace
}  // namespace qhl::test
