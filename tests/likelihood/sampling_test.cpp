#include "jobs.hpp"
#include "likelihood/estimator.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

// The shots of a wide measurement, cut down to three qubits, against the kernel's marginal.
TEST(Shots, FollowTheKernelsHoweverTheyAreDrawn) {
  for (const char* model :
       {"qubits = 30, preset = 'ising'", "qubits = 12, preset = 'ising', graph = 'ring'",
        "qubits = 4, preset = 'heisenberg'"}) {
    const JobSpec job =
        job_from(fmt::format("model = {{ {} }}\nprior.default.uniform = [-0.5, 0.5]\n"
                             "noise = {{ readout_0to1 = 0.1, readout_1to0 = 0.02, decay_rate = "
                             "0.1, time_offset.uniform = [0.2, 0.4] }}",
                             model));
    const Simulator simulator(job.model, job.model.qubits() == 12 ? "elimination" : "");
    const std::vector<double> x = job.model.prior.draw(RandomKey(1));
    Experiment experiment = job.design.experiment(job.model, 1.3, RandomKey(2));
    experiment.prepare[1] = '-';
    experiment.inversion = job.model.prior.draw(RandomKey(3));
    experiment.inversion.pop_back();
    experiment.shots = 5000;
    RandomStream random(RandomKey(4));
    std::vector<double> seen(8);
    for (const auto& [outcome, count] : simulator.draw_shots(experiment, x, random))
      seen[std::stoul(outcome.substr(0, 3), nullptr, 2)] += static_cast<double>(count);
    std::fill(experiment.measure.begin() + 3, experiment.measure.end(), 'I');
    const std::vector<double> chances = simulator.probabilities(experiment, {}, x);
    for (std::size_t k = 0; k < 8; ++k)
      EXPECT_NEAR(seen[k], 5000 * chances[k], 4 * std::sqrt(5000 * chances[k])) << model;
  }
}

// Estimates of cos^2(0.6) and sin^2(0.6), for many copies of one hypothesis.
struct Estimates {
  std::vector<double> first;
  std::vector<double> second;
  double shots = 0;

  explicit Estimates(const LikelihoodOptions& options) {
    const JobSpec job = line_job(2);
    const Simulator simulator(job.model);
    const Record record{{2, "++", "XX", 3, {}, {}}, {{"00", 2}, {"11", 1}}, ""};
    Estimator estimator(record, options, {&simulator}, 1);
    const Rows block(kBlock, 0.3);
    Rows out(2 * kBlock);
    Row variance;
    Spectra spectra;
    for (std::uint64_t b = 0; b < 100; ++b) {
      shots += static_cast<double>(estimator.estimate(
          {block.data(), kBlock, &spectra}, RandomKey(1), b, out.data(), variance.data()));
      first.insert(first.end(), out.begin(), out.begin() + kBlock);
      second.insert(second.end(), out.begin() + kBlock, out.end());
    }
  }
  [[nodiscard]] double error() const {
    double sum = 0;
    for (const double p : first) sum += std::pow(p - kChance, 2);
    return std::sqrt(sum / static_cast<double>(first.size()));
  }
  static inline const double kChance = std::pow(std::cos(0.6), 2);
};

TEST(Estimator, SampledDrawsOneMultinomialPerParticle) {
  const Estimates estimates({LikelihoodOptions::Method::sampled, 30, 0, 0, ""});
  EXPECT_EQ(estimates.shots, 30 * 100 * kBlock);
  const double expected = std::sqrt(Estimates::kChance * (1 - Estimates::kChance) / 30);
  EXPECT_NEAR(estimates.error(), expected, 4 * expected / std::sqrt(2 * 100 * kBlock));
  for (std::size_t i = 0; i < estimates.first.size(); ++i) {
    ASSERT_NEAR(std::remainder(30 * estimates.first[i], 1), 0, 1e-12);
    ASSERT_NEAR(estimates.first[i] + estimates.second[i], 1, 1e-12);
  }
}

TEST(Estimator, AdaptiveMeetsItsToleranceWithoutWaste) {
  const Estimates estimates({LikelihoodOptions::Method::adaptive, 0, 0.02, 0, ""});
  EXPECT_LT(estimates.error(), 0.02 * (1 + 4 / std::sqrt(2 * 100 * kBlock)));
  EXPECT_LT(estimates.shots / (100 * kBlock),
            1.15 * Estimates::kChance * (1 - Estimates::kChance) / (0.02 * 0.02));
}

// The record has three shots, so the noise is a third of sigma.
TEST(Estimator, GaussianAddsItsNoiseAndClips) {
  EXPECT_NEAR(Estimates({LikelihoodOptions::Method::gaussian, 0, 0, 0.15, ""}).error(), 0.05,
              4 * 0.05 / std::sqrt(2 * 100 * kBlock));
  const Estimates wide({LikelihoodOptions::Method::gaussian, 0, 0, 1, ""});
  EXPECT_EQ(*std::min_element(wide.first.begin(), wide.first.end()), 0);
  EXPECT_EQ(*std::max_element(wide.first.begin(), wide.first.end()), 1);
}

}  // namespace
}  // namespace qhl::test
