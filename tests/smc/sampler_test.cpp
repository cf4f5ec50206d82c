#include "smc/sampler.hpp"

#include "jobs.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

struct Quadrature {
  std::vector<double> mean;
  std::vector<double> variance;
  double log_evidence;
  std::vector<double> kurtosis;
};

// The midpoint rule over the uniform prior of a line of two or three qubits, with the likelihood
// in closed form: each edge flips with sin^2, and then each bit may be misread.
Quadrature integrate(const std::vector<Record>& records, std::size_t edges, double misread) {
  const std::size_t side = edges == 1 ? 20'000 : 160;
  const std::size_t points = edges == 1 ? side : side * side;
  std::array<std::array<double, 5>, 2> powers{};  // by parameter, of the likelihood times x^k
  for (std::size_t k = 0; k < points; ++k) {
    const auto at = [&](std::size_t cell) {
      return (static_cast<double>(cell) + 0.5) / static_cast<double>(side) - 0.5;
    };
    const std::array x = {at(k % side), at(k / side)};
    double likelihood = 1;
    for (const Record& record : records) {
      const std::string& outcome = record.counts.begin()->first;
      double chance = 0;
      for (std::size_t flips = 0; flips < std::size_t{1} << edges; ++flips) {
        double term = 1;
        for (std::size_t e = 0; e < edges; ++e) {
          const double angle = (x.at(e) - record.experiment.inversion[e]) * record.experiment.time;
          term *= std::pow((flips >> e & 1) != 0 ? std::sin(angle) : std::cos(angle), 2);
        }
        for (std::size_t q = 0; q <= edges; ++q)
          term *=
              (((flips ^ flips << 1) >> q & 1) != 0) == (outcome[q] == '1') ? 1 - misread : misread;
        chance += term;
      }
      likelihood *= chance;
    }
    for (std::size_t j = 0; j < 5 * edges; ++j)
      powers.at(j / 5).at(j % 5) += likelihood * std::pow(x.at(j / 5), j % 5);
  }
  Quadrature result{{}, {}, std::log(powers[0][0] / static_cast<double>(points)), {}};
  for (std::size_t e = 0; e < edges; ++e) {
    const auto raw = [&](std::size_t k) { return powers.at(e).at(k) / powers[0][0]; };
    const double mean = result.mean.emplace_back(raw(1));
    const double variance = result.variance.emplace_back(raw(2) - mean * mean);
    const double fourth =
        raw(4) - 4 * mean * raw(3) + 6 * mean * mean * raw(2) - 3 * std::pow(mean, 4);
    result.kurtosis.push_back(fourth / (variance * variance));
  }
  return result;
}

std::vector<Record> simulated_records(const JobSpec& job, const Simulator& simulator) {
  const std::vector<double> truth = job.model.prior.draw(RandomKey(11));
  RandomStream random(RandomKey(12));
  std::vector<Record> records;
  for (std::uint64_t k = 0; k < 16; ++k) {
    Experiment experiment =
        job.design.experiment(job.model, 1 + 0.5 * static_cast<double>(k), RandomKey(k));
    experiment.inversion = job.model.prior.draw(RandomKey(100 + k));
    records.push_back({experiment, simulator.draw_shots(experiment, truth, random), ""});
  }
  return records;
}

// Twelve seeds give the sampling error of each figure; their mean must be within 4.5 standard
// errors of the quadrature, which is the 0.1% point of Student's t.
void expect_quadrature(int qubits, double misread, bool start_over) {
  constexpr double kRuns = 12;
  const JobSpec job = line_job(
      qubits, fmt::format("noise = {{ readout_0to1 = {0}, readout_1to0 = {0} }}", misread));
  const Simulator simulator(job.model);
  const std::vector<Record> records = simulated_records(job, simulator);
  const Quadrature exact = integrate(records, qubits - 1, misread);
  std::map<std::string, std::array<double, 2>> errors;
  double claimed = 0;
  for (std::uint64_t seed = 0; seed < static_cast<std::uint64_t>(kRuns); ++seed) {
    Sampler sampler({&job.model, {&simulator}, job.likelihood, job.smc, RandomKey(seed)},
                    Communicator());
    for (const Record& record : records) sampler.add(record);
    if (start_over) sampler.start_over();
    while (sampler.pending()) sampler.advance();
    ASSERT_GT(sampler.state().resamplings, 0);
    const auto note = [&](const std::string& name, double error) {
      errors[name] = {errors[name][0] + error / kRuns, errors[name][1] + error * error / kRuns};
    };
    note("evidence", sampler.state().log_evidence - exact.log_evidence);
    for (std::size_t e = 0; e < exact.mean.size(); ++e) {
      note(fmt::format("mean {}", e),
           (sampler.moments().mean[e] - exact.mean[e]) / std::sqrt(exact.variance[e]));
      note(fmt::format("variance {}", e), sampler.moments().variance[e] / exact.variance[e] - 1);
    }
    claimed += sampler.evidence_error() / kRuns;
  }
  for (const auto& [name, error] : errors) {
    EXPECT_LT(std::abs(error[0]), 4.5 * std::sqrt((error[1] - error[0] * error[0]) / (kRuns - 1)))
        << name;
  }
  // Each resampling adds about as much variance as independent draws would have, and more in a
  // small mode. Five times their scatter allows for that.
  for (std::size_t e = 0; e < exact.mean.size(); ++e) {
    const auto particles = static_cast<double>(job.smc.particles);
    EXPECT_LT(errors[fmt::format("mean {}", e)][1], 25 / particles);
    EXPECT_LT(errors[fmt::format("variance {}", e)][1], 25 * (exact.kurtosis[e] - 1) / particles);
  }
  // The stated error of the evidence is within the range that chi-square allows for twelve runs.
  EXPECT_THAT(std::sqrt(errors["evidence"][1]) / claimed,
              testing::AllOf(testing::Gt(0.4), testing::Lt(1.8)));
}

TEST(Sampler, SeparateMovesMatchQuadratureInOneDimension) { expect_quadrature(2, 0, false); }
TEST(Sampler, SeparateMovesMatchQuadratureInTwoDimensions) { expect_quadrature(3, 0, false); }
TEST(Sampler, JointMovesMatchQuadratureInOneDimension) { expect_quadrature(2, 0.05, false); }
TEST(Sampler, JointMovesMatchQuadratureInTwoDimensions) { expect_quadrature(3, 0.05, false); }
TEST(Sampler, StartingOverEndsInTheSamePosterior) { expect_quadrature(3, 0.05, true); }

TEST(LiuWest, KeepsTheMeanAndCovarianceAndShrinksByA) {
  constexpr double kCount = 100'000;
  const Prior prior(
      {Marginal::common(0, 1, 0.2), Marginal::pinned(3), Marginal::common(0, 1, 0.2)});
  on_every_vector_width([&] {
    Cloud cloud(Communicator(), kCount, 3);
    cloud.draw_from(prior, RandomKey(1));
    const Cloud before = cloud;
    Shape shape{moments(cloud, {0, 3, 0}).mean, {}};
    shape.covariance = covariance(cloud, shape.mean, prior.free());
    const Moments after = move_liu_west(cloud, prior, shape, 0.9, RandomKey(2));
    const double error = 4 * shape.covariance[0] * std::sqrt(2 / kCount);
    EXPECT_THAT(after.mean,
                testing::Pointwise(testing::DoubleNear(4 * std::sqrt(shape.covariance[0] / kCount)),
                                   shape.mean));
    EXPECT_THAT(covariance(cloud, after.mean, prior.free()),
                testing::Pointwise(testing::DoubleNear(error), shape.covariance));
    EXPECT_EQ(after.variance[1], 0);
    double kept = 0;
    for (std::size_t i = 0; i < cloud.size(); ++i)
      kept += (*cloud.particle(i) - shape.mean[0]) * (*before.particle(i) - shape.mean[0]) / kCount;
    EXPECT_NEAR(kept, 0.9 * shape.covariance[0], error);
  });
}

TEST(Quantiles, AreThoseOfTheSortedParticles) {
  Cloud cloud(Communicator(), 1001, 1);
  cloud.draw_from(Prior({Marginal::log_uniform(0.01, 1)}), RandomKey(1));
  std::vector<double> sorted(cloud.block(0), cloud.block(0) + 1001);
  std::sort(sorted.begin(), sorted.end());
  on_every_vector_width([&] {
    const auto values = [&](std::size_t b, double* row) {
      std::copy_n(cloud.block(b), kBlock, row);
    };
    EXPECT_THAT(
        quantiles(cloud, 1, values, {{0, 0.025, 0, 1}, {0, 0.9, 0, 1}}),
        testing::Pointwise(testing::DoubleNear(1e-7), std::vector{sorted[25], sorted[900]}));
  });
}

}  // namespace
}  // namespace qhl::test
