#include "design/designer.hpp"

#include <numbers>

#include "jobs.hpp"
#include "likelihood/simulator.hpp"
#include "smc/sampler.hpp"

namespace qhl::test {
namespace {

struct Designing {
  JobSpec job;
  Simulator simulator;
  Cloud cloud;

  explicit Designing(const std::string& toml)
      : job(job_from(toml)),
        simulator(job.model),
        cloud(Communicator(), 20'000, job.model.prior.size()) {
    cloud.draw_from(job.model.prior, RandomKey(1));
  }
  std::optional<Experiment> next(std::uint64_t seed = 1) const {
    const Moments found = moments(cloud, job.model.prior.draw(RandomKey(1)));
    return design_experiment(
        {&job.model, &simulator, &job.design, &cloud, &found, RandomKey(seed)});
  }
};

const std::string kOneCoupling =
    "model = { qubits = 2, preset = 'ising' }\nprior.default.normal = [0.5, 0.01]\n";

TEST(OptimalDesign, FindsTheClosedFormOptimumOfANormalPosterior) {
  const Experiment experiment = Designing(kOneCoupling).next().value();
  // The times tried are a factor of 1.35 apart.
  EXPECT_NEAR(std::log(experiment.time / 50), 0, std::log(1.35));
  EXPECT_NEAR(std::abs(experiment.inversion[0] - 0.5) * experiment.time, std::numbers::pi / 4,
              0.05);
}

TEST(OptimalDesign, StaysWithinTheCoherenceTime) {
  EXPECT_LT(Designing(kOneCoupling + "noise.decay_rate = 1").next().value().time, 2);
  EXPECT_LT(Designing(kOneCoupling + "noise.decay_rate = 1\nexperiment.measure = 'echo'")
                .next()
                .value()
                .time,
            4);
}

TEST(OptimalDesign, ChoosesAStateAndBasisThatCanSeeTheTerm) {
  const Designing designing(
      "model = { qubits = 1, terms.a = 'X0' }\nprior.a.normal = [1, 0.1]\nexperiment = { prepare = "
      "'any', measure = 'any' }");
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Experiment experiment = designing.next(seed).value();
    EXPECT_THAT(experiment.prepare, testing::AnyOf("0", "1", "r", "l"));
    EXPECT_THAT(experiment.measure, testing::AnyOf("Y", "Z"));
  }
}

TEST(Design, KeepsToTheTimesThatTheHardwareCanDo) {
  for (const char* how : {"design = 'pgh'", "design = 'optimal'", "measure = 'echo'"}) {
    const Designing designing(
        kOneCoupling +
        fmt::format("experiment = {{ min_time = 30, max_time = 45, time_step = 4, {} }}", how));
    for (std::uint64_t seed = 0; seed < 10; ++seed)
      EXPECT_THAT(designing.next(seed).value().time, testing::AnyOf(32, 36, 40, 44));
  }
}

TEST(GuessHeuristic, InvertsOneParticleAtOneOverTheDistanceToAnother) {
  Designing designing(
      "model = { qubits = 3, preset = 'ising' }\nprior.default.uniform = [0, 9]\nexperiment.design "
      "= 'pgh'");
  for (std::size_t i = 0; i < designing.cloud.size(); ++i) {
    designing.cloud.particle(i)[0] = i % 2 == 0 ? 1 : 4;
    designing.cloud.particle(i)[kBlock] = i % 2 == 0 ? 2 : 6;
  }
  const Experiment experiment = designing.next().value();
  EXPECT_DOUBLE_EQ(experiment.time, 0.2);
  EXPECT_THAT(experiment.inversion,
              testing::AnyOf(testing::ElementsAre(1, 2), testing::ElementsAre(4, 6)));
}

TEST(Design, GivesUpWhenAllParticlesAreTheSame) {
  for (const char* how : {"design = 'pgh'", "design = 'optimal'", "measure = 'echo'"}) {
    Designing designing(kOneCoupling + "experiment." + how);
    std::fill_n(designing.cloud.block(0), designing.cloud.weights().size(), 0.5);
    EXPECT_FALSE(designing.next().has_value()) << how;
  }
}

}  // namespace
}  // namespace qhl::test
