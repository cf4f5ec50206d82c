#include "assess/consensus.hpp"
#include "assess/goodness_of_fit.hpp"
#include "assess/region.hpp"
#include "jobs.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

TEST(Region, HasTheChiSquareRadiusAndTheNormalIntervals) {
  const Prior prior({Marginal::normal(1, 2), Marginal::pinned(7), Marginal::normal(0, 1)});
  Cloud cloud(Communicator(), 200'000, 3);
  cloud.draw_from(prior, RandomKey(1));
  const Moments found = moments(cloud, {0, 7, 0});
  const Region region(cloud, prior, found.mean, Region::Radius::normal);
  EXPECT_NEAR(region.radius_squared(), -2 * std::log(0.05), 1e-9);
  EXPECT_TRUE(region.contains({1 + 2 * 2.4, 7, 0}));
  EXPECT_FALSE(region.contains({1 + 2 * 1.8, 7, 1.8}));
  const auto intervals = marginal_intervals(cloud, found);
  const double error =
      4 * 2 * std::sqrt(0.025 * 0.975 / 200'000) / 0.0584;  // over the density there
  EXPECT_NEAR(intervals[0][0], 1 - 2 * 1.96, error);
  EXPECT_NEAR(intervals[0][1], 1 + 2 * 1.96, error);
  EXPECT_THAT(intervals[1], testing::ElementsAre(7, 7));
}

TEST(Region, GrowsToHoldAHeavyTailedPosterior) {
  const Prior prior({Marginal::normal(0, 1)});
  Cloud cloud(Communicator(), 12'800, 1);
  for (std::size_t i = 0; i < cloud.size(); ++i) *cloud.particle(i) = i % 10 == 0 ? 1 : 0;
  // A tenth of the weight is at 0.9^2 / 0.09 = 9.
  EXPECT_NEAR(Region(cloud, prior, {0.1}, Region::Radius::calibrated).radius_squared(), 9, 1e-4);
}

// The share of data sets from `device` that are rejected at 5%, for a cloud that sits on the truth.
double rejections(int qubits, std::uint64_t shots, const std::string& device, int sets) {
  const JobSpec job = line_job(qubits, "noise.readout_0to1 = 0.02");
  const Simulator simulator(job.model);
  const Simulator real(line_job(qubits, device).model);
  Cloud cloud(Communicator(), 2, job.model.prior.size());
  const std::vector<double> truth(job.model.prior.size());
  double rejected = 0;
  for (int set = 0; set < sets; ++set) {
    RandomStream random((RandomKey(set)));
    std::vector<Record> records;
    for (std::uint64_t k = 0; k < 12; ++k) {
      Experiment experiment = job.design.experiment(job.model, 1, RandomKey(k));
      experiment.shots = shots;
      experiment.inversion = job.model.prior.draw(RandomKey(random()));
      records.push_back({experiment, real.draw_shots(experiment, truth, random), ""});
    }
    rejected +=
        test_fit(cloud, simulator, records, true, RandomKey(random())).value().p_value < 0.05 ? 1
                                                                                              : 0;
  }
  return rejected / sets;
}

TEST(GoodnessOfFit, RejectsARightModelAtItsLevel) {
  for (const auto& [qubits, shots] :
       std::vector<std::pair<int, int>>{{3, 1}, {3, 500}, {9, 1}, {9, 3}}) {
    EXPECT_NEAR(rejections(qubits, shots, "noise.readout_0to1 = 0.02", 400), 0.05,
                3.5 * std::sqrt(0.05 * 0.95 / 400))
        << qubits << " qubits, " << shots << " shots";
  }
}

TEST(GoodnessOfFit, IsNoSmallerThanTheChanceOfOneRareOutcome) {
  const JobSpec job = line_job(2);
  const Simulator simulator(job.model);
  const Cloud cloud(Communicator(), 2, 1);
  std::vector<Record> records(17, {{1, "++", "XX", 1, {0.03}, {}}, {{"00", 1}}, ""});
  EXPECT_EQ(test_fit(cloud, simulator, records, true, RandomKey(1)).value().p_value, 1);
  records[0].counts = {{"11", 1}};
  const double exact = 1 - std::pow(std::cos(0.03), 2 * 17);
  EXPECT_THAT(test_fit(cloud, simulator, records, true, RandomKey(1)).value().p_value,
              testing::AllOf(testing::Ge(exact), testing::Lt(5 * exact)));
}

TEST(GoodnessOfFit, RejectsAWrongOne) {
  EXPECT_EQ(rejections(3, 500, "noise.readout_0to1 = 0.04", 20), 1);
  EXPECT_EQ(rejections(9, 1, "noise.depolarizing = 0.9", 20), 1);
}

TEST(Vote, FollowsTheMajorityEvenAgainstAMoreConfidentRun) {
  const Vote vote =
      hold_vote({{{0.4}, 1e-20}, {{0.1001}, 1e-8}, {{0.1}, 2e-8}, {{0.3}, 1}, {{0.1002}, 3e-8}});
  EXPECT_EQ(vote.consensus, 1);
  EXPECT_THAT(vote.dissent, testing::ElementsAre(0));
  EXPECT_TRUE(vote.majority);
  EXPECT_FALSE(hold_vote({{{0.1}, 1e-8}, {{0.2}, 1e-8}, {{0.4}, 1e-8}}).majority);
}

}  // namespace
}  // namespace qhl::test
