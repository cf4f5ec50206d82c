#include "design/designer.hpp"
#include "ramsey.hpp"

namespace qhl::test {
namespace {

struct RamseyDesign {
  JobSpec job;
  Ramsey ramsey;
  Cloud cloud;
  Moments found;

  RamseyDesign(const std::string& frequency, const std::string& rate, const std::string& more = "")
      : job(Ramsey::job(frequency, rate, "experiment.protocol = 'iqle'\n" + more)),
        cloud(Communicator(), 512, 2) {
    cloud.draw_from(job.model.prior, RandomKey(1));
    found = moments(cloud, job.model.prior.draw(RandomKey(1)));
  }
  DesignContext context(std::uint64_t seed = 1) const {
    return {&job.model, &ramsey, &job.design, &cloud, &found, RandomKey(seed)};
  }
};

const std::string kSharpFrequency = "{ normal = [1, 1e-6] }";
const std::string kKnownRate = "{ uniform = [0.01, 0.0100001] }";

TEST(DesignWithJumps, MeasuresARateNearItsLifetime) {
  // The information of a shot about the rate is t^2 / (exp(2 rate t) - 1). It peaks at 0.8
  // lifetimes, and is above half of that from 0.2 to 2.
  const RamseyDesign design("0", "{ uniform = [0.0007, 0.0013] }");
  EXPECT_THAT(design_experiment(design.context()).value().time,
              testing::AllOf(testing::Gt(200), testing::Lt(2000)));
}

TEST(DesignWithJumps, NoMethodOutwaitsTheCoherenceOrTheKernels) {
  RamseyDesign design(kSharpFrequency, kKnownRate);
  for (const double longest : {HUGE_VAL, 7.0}) {
    design.ramsey.longest = longest;
    const auto within = testing::AllOf(testing::Gt(0), testing::Le(std::min(longest, 4 / 0.01)));
    EXPECT_THAT(design_by_search(design.context()).value().time, within);
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
      EXPECT_THAT(guess_experiment(design.context(seed)).value().time, within);
      EXPECT_THAT(design_probe(design.context(seed), {1e-9}).time, within);
    }
  }
}

TEST(DesignWithControls, DrivesHardWhereTheTimeIsShortAndKeepsThePulsesInPlace) {
  RamseyDesign design("{ normal = [1, 0.01] }", kKnownRate, "experiment.max_time = 1");
  design.job.design.controls["gain"] = {{}, 0, 5};
  design.job.design.decoupling = {{0.25, "X"}};
  const Experiment experiment = design_experiment(design.context()).value();
  // The information goes as (gain time)^2, so this is within a fifth of the best.
  EXPECT_GT(Ramsey::gain_of(experiment) * experiment.time, 4.5);
  EXPECT_LE(Ramsey::gain_of(experiment), 5);
  EXPECT_EQ(experiment.pauli_pulses, (std::vector<PauliPulse>{{experiment.time / 4, "X"}}));
}

TEST(DesignWithControls, TheHeuristicScalesItsTimeAndSurvivesADriveThatIsOff) {
  RamseyDesign design("{ normal = [1, 0.01] }", "{ uniform = [1e-12, 2e-12] }");
  const auto time_at = [&](double gain) {
    design.job.design.controls["gain"] = {{{gain}}};
    return guess_experiment(design.context()).value().time;
  };
  EXPECT_NEAR(time_at(1) / time_at(100), 100, 1e-9);
  EXPECT_TRUE(std::isfinite(time_at(0)));
}

}  // namespace
}  // namespace qhl::test
