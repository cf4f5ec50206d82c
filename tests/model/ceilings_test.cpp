#include <gtest/gtest.h>

#include "base/block.hpp"
#include "base/error.hpp"
#include "model/prior.hpp"

namespace qhl::test {
namespace {

Ceiling at_most_twice(std::size_t lower, std::size_t upper) {
  return {{1, lower}, {2, upper}, "the rule"};
}

// Calls `visit` with each of `blocks` blocks of draws.
template <typename Visit>
void for_prior_blocks(const Prior& prior, int blocks, const Visit& visit) {
  RandomStream random(RandomKey(5));
  Rows uniforms(prior.uniforms_per_draw() * kBlock);
  Rows block(prior.size() * kBlock);
  for (int b = 0; b < blocks; ++b) {
    for (double& u : uniforms) u = random.uniform();
    prior.transform(uniforms.data(), block.data());
    visit(block);
  }
}

TEST(Ceilings, DrawsAgreeWithRejectionFromTheUncutPrior) {
  // A shared T1 and T2, of which one qubit each has its own, and a pair apart from them.
  const std::vector<Marginal> laws = {Marginal::log_uniform(1, 20),
                                      Marginal::uniform(4, 30),
                                      Marginal::normal(6, 3).cut(0.1, HUGE_VAL),
                                      Marginal::log_uniform(2, 50),
                                      Marginal::uniform(1, 2),
                                      Marginal::uniform(1, 6)};
  const std::vector<Ceiling> ceilings = {at_most_twice(1, 0), at_most_twice(1, 0),
                                         at_most_twice(1, 2), at_most_twice(3, 0),
                                         at_most_twice(5, 4)};
  struct Sums {
    double count = 0;
    std::array<double, 6> first{};
    std::array<double, 6> second{};
  };
  const auto sums_inside = [&](const Prior& prior, int blocks) {
    Sums sums;
    for_prior_blocks(prior, blocks, [&](const Rows& block) {
      for (std::size_t i = 0; i < kBlock; ++i) {
        const auto x = [&](std::size_t p) { return block[p * kBlock + i]; };
        if (x(1) > 2 * std::min(x(0), x(2)) || x(3) > 2 * x(0) || x(5) > 2 * x(4)) continue;
        ++sums.count;
        for (std::size_t p = 0; p < 6; ++p) {
          sums.first[p] += x(p);
          sums.second[p] += x(p) * x(p);
        }
      }
    });
    return sums;
  };
  const Prior prior(laws, ceilings);
  EXPECT_FALSE(prior.independent());
  const Sums drawn = sums_inside(prior, 200);
  const Sums kept = sums_inside(Prior(laws), 4000);
  EXPECT_EQ(drawn.count, 200 * kBlock);
  for (std::size_t p = 0; p < 6; ++p) {
    const double mean = kept.first[p] / kept.count;
    const double variance = kept.second[p] / kept.count - mean * mean;
    EXPECT_NEAR(drawn.first[p] / drawn.count, mean,
                4 * std::sqrt(variance * (1 / kept.count + 1 / drawn.count)));
  }
  EXPECT_NEAR(prior.log_normaliser() - Prior(laws).log_normaliser(),
              std::log(kept.count / (4000 * kBlock)), 4 / std::sqrt(kept.count));
}

TEST(Ceilings, ASharedBoundOnManyHasTheShareOfItsClosedForm) {
  // The integral of u^n over the unit interval.
  std::vector<Marginal> laws(51, Marginal::uniform(0, 1));
  std::vector<Ceiling> ceilings;
  for (std::size_t p = 1; p <= 50; ++p) ceilings.push_back({{1, p}, {1, 0}, "the rule"});
  EXPECT_NEAR(Prior(laws, ceilings).log_normaliser(), -std::log(51.0), 1e-5);
}

TEST(Ceilings, AKnownSideCutsTheOtherAndLeavesThePriorIndependent) {
  const Prior prior({Marginal::uniform(10, 500), Marginal::pinned(100)}, {at_most_twice(0, 1)});
  EXPECT_TRUE(prior.independent());
  EXPECT_EQ(prior[0], Marginal::uniform(10, 200));
  EXPECT_THROW(Prior({Marginal::uniform(300, 500), Marginal::pinned(100)}, {at_most_twice(0, 1)}),
               Error);
}

TEST(Ceilings, AParticlePastOneHasNoDensityAndTheWiderParameterGivesWay) {
  const Prior prior({Marginal::uniform(1, 100), Marginal::uniform(1, 100)}, {at_most_twice(1, 0)});
  Rows block(2 * kBlock, 30.0);
  block[0] = 10;
  Row density;
  prior.log_density(block.data(), density.data());
  EXPECT_EQ(density[0], -HUGE_VAL);
  EXPECT_EQ(density[1], 0);
  prior.confine(block.data(), std::array{1.0, 0.0});
  EXPECT_EQ(block[0], 20);
  EXPECT_EQ(std::count(block.begin(), block.end(), 30.0), 2 * kBlock - 1);
}

TEST(Prior, TheNormalisedDensityIntegratesToOne) {
  const std::vector<Prior> priors = {
      Prior({Marginal::log_uniform(1, 3), Marginal::normal(1, 0.5).cut(0.5, 3)}),
      Prior({Marginal::common(1.5, 2.25, 0.2), Marginal::common(1.5, 2.25, 0.2)}),
      Prior({Marginal::uniform(0.5, 2), Marginal::log_uniform(1, 4)}, {at_most_twice(1, 0)})};
  // The midpoint rule on [0, 4]^2. Only the cells that the ceiling cuts are of first order: they
  // hold under 3 steps of mass, of which a quarter is misjudged.
  constexpr double kStep = 4.0 / (8 * kBlock);
  for (const Prior& prior : priors) {
    const double normaliser = prior.log_normaliser();
    double sum = 0;
    Rows block(2 * kBlock);
    Row density;
    for (double x = kStep / 2; x < 4; x += kStep) {
      std::fill_n(block.begin(), kBlock, x);
      for (double y = kStep / 2; y < 4;) {
        for (std::size_t i = 0; i < kBlock; ++i, y += kStep) block[kBlock + i] = y;
        prior.log_density(block.data(), density.data());
        for (const double value : density) sum += std::exp(value - normaliser);
      }
    }
    EXPECT_NEAR(sum * kStep * kStep, 1, prior.ceilings().empty() ? 1e-5 : 0.75 * kStep);
  }
}

}  // namespace
}  // namespace qhl::test
