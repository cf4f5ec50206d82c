#include "base/random_rows.hpp"
#include "jobs.hpp"
#include "smc/moments.hpp"

namespace qhl::test {
namespace {

TEST(Prior, DrawsHaveTheMomentsOfEachLaw) {
  const Prior prior({Marginal::uniform(1, 3), Marginal::normal(5e9, 2),
                     Marginal::log_uniform(1, std::exp(1.0)), Marginal::pinned(0.1),
                     Marginal::common(0, 6, 0.5), Marginal::common(0, 6, 0.5)});
  constexpr double kCount = 100'000;
  Cloud cloud(Communicator(), kCount, prior.size());
  cloud.draw_from(prior, RandomKey(1));
  const Moments found = moments(cloud, std::vector<double>(6));
  const double e = std::exp(1.0);
  const std::vector<double> mean = {2, 5e9, e - 1, 0.1, 3, 3};
  const std::vector<double> variance = {1.0 / 3, 4,    (e * e - 1) / 2 - (e - 1) * (e - 1),
                                        0,       3.25, 3.25};
  for (std::size_t p = 0; p < 6; ++p) {
    EXPECT_NEAR(found.mean[p], mean[p], 4 * std::sqrt(variance[p] / kCount)) << p;
    EXPECT_NEAR(found.variance[p], variance[p], 4 * variance[p] * std::sqrt(2 / kCount)) << p;
    EXPECT_NEAR(prior[p].deviation(), std::sqrt(variance[p]), 1e-12) << p;
  }
  EXPECT_NEAR(covariance(cloud, found.mean, {4, 5})[1], 3, 4 * 3.25 * std::sqrt(2 / kCount));
}

TEST(Prior, TheCommonDensityIsTheIntegralOverTheSharedValue) {
  const Prior prior({Marginal::common(0, 1, 0.2), Marginal::common(0, 1, 0.2)});
  const auto integral = [](double x, double y) {
    double sum = 0;
    for (int k = 0; k < 10'000; ++k) {
      const double shared = (k + 0.5) / 10'000;
      sum += std::exp(-(std::pow(x - shared, 2) + std::pow(y - shared, 2)) / (2 * 0.04));
    }
    return std::log(sum);
  };
  Rows block(2 * kBlock);
  std::tie(block[0], block[kBlock], block[1], block[kBlock + 1]) = std::tuple(0.4, 0.5, 0.9, 1.3);
  Row density;
  prior.log_density(block.data(), density.data());
  EXPECT_NEAR(density[1] - density[0], integral(0.9, 1.3) - integral(0.4, 0.5), 1e-6);
}

TEST(Presets, NameTheirParametersByEdgeAndQubit) {
  const auto model = [](const char* preset, const char* graph) {
    return job_from(
               fmt::format("model = {{ qubits = 3, preset = '{}', graph = {} }}\nprior.default = 0",
                           preset, graph))
        .model;
  };
  EXPECT_THAT(model("ising", "'ring'").parameter_names(),
              testing::ElementsAre("J0_1", "J1_2", "J0_2"));
  EXPECT_THAT(model("transverse-ising", "[[2, 0]]").parameter_names(),
              testing::ElementsAre("J0_2", "h0", "h1", "h2"));
  EXPECT_EQ(model("transverse-ising", "'line'").parameters[3].op, "X1");
  EXPECT_EQ(model("heisenberg", "'complete'").physics.hamiltonian[1].op,
            parse_operator("X0 X2 + Y0 Y2 + Z0 Z2", 3));
}

}  // namespace
}  // namespace qhl::test
