#include <gtest/gtest.h>

#include <numbers>

#include "base/block.hpp"
#include "model/prior.hpp"

namespace qhl {
namespace {

constexpr double kRho = -0.8;

Prior correlated_pair(Marginal first) {
  return Prior({first, Marginal::normal(5, 3)}, {}, {{0, 1}, {1, kRho, kRho, 1}});
}

double density_of_pair(const Prior& prior, double x, double y) {
  Rows block(2 * kBlock, x);
  std::fill_n(&block[kBlock], kBlock, y);
  Row logs;
  prior.log_density(block.data(), logs.data());
  return std::exp(logs[0] - prior.log_normaliser());
}

TEST(Copula, WithoutBoundsItIsTheMultivariateNormalLaw) {
  const double u = 0.7;
  const double v = -1.3;
  const double expected = std::exp(-(u * u - 2 * kRho * u * v + v * v) / (2 * (1 - kRho * kRho))) /
                          (2 * std::numbers::pi * 2 * 3 * std::sqrt(1 - kRho * kRho));
  EXPECT_NEAR(density_of_pair(correlated_pair(Marginal::normal(1, 2)), 1 + 2 * u, 5 + 3 * v),
              expected, 1e-9 * expected);
}

TEST(Copula, AtABoundItsDrawsFollowItsDensity) {
  constexpr int kCells = 150;
  constexpr int kDraws = 2000;
  const Prior prior = correlated_pair(Marginal::normal(1, 2).cut(0, HUGE_VAL));
  double mass = 0;
  double product = 0;
  double square = 0;
  for (int i = 0; i < kCells; ++i) {
    for (int j = 0; j < kCells; ++j) {
      const double x = 12 * (i + 0.5) / kCells;
      const double y = -13 + 36 * (j + 0.5) / kCells;
      const double share = density_of_pair(prior, x, y) * 12 * 36 / (kCells * kCells);
      mass += share;
      product += share * x * (y - 5);
      square += share * std::pow(x * (y - 5), 2);
    }
  }
  EXPECT_NEAR(mass, 1, 0.01);
  double drawn = 0;
  for (int k = 0; k < kDraws; ++k) {
    const std::vector<double> x = prior.draw(RandomKey(k));
    drawn += x[0] * (x[1] - 5) / kDraws;
  }
  EXPECT_NEAR(drawn, product, 4 * std::sqrt((square - product * product) / kDraws));
}

}  // namespace
}  // namespace qhl
