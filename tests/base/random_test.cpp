#include "base/random_rows.hpp"
#include "base/statistics.hpp"
#include "jobs.hpp"

namespace qhl::test {
namespace {

// Pearson's test, with neighbouring cells pooled until ten are expected.
double pearson_p_value(const std::vector<double>& seen, const std::vector<double>& expected) {
  double statistic = 0;
  double cells = 0;
  std::array<double, 2> pool{};
  for (std::size_t k = 0; k < seen.size(); ++k) {
    pool = {pool[0] + seen[k], pool[1] + expected[k]};
    if (pool[1] < 10) continue;
    statistic += std::pow(pool[0] - pool[1], 2) / pool[1];
    cells += 1;
    pool = {};
  }
  return chi_square_tail(cells - 1, statistic);
}

TEST(Philox, MatchesThePublishedKnownAnswer) {
  // Random123's vector for a counter and a key of all ones.
  const std::uint64_t ones = ~std::uint64_t{0};
  EXPECT_THAT(philox(RandomKey(ones), ones, ones),
              testing::ElementsAre(0x41c83b0e408f276d, 0x6d5451fda20bc7c6));
}

TEST(UniformRows, AreTheScalarGeneratorsBitsAtEveryWidth) {
  on_every_vector_width([] {
    const RandomKey key(0x123456789abcdef);
    const std::uint64_t block = (std::uint64_t{1} << 35) + 7;
    Rows rows(4 * kBlock);
    rows::uniform(key, block, 4, rows.data());
    for (std::size_t j = 0; j < rows.size(); ++j) {
      const std::size_t row = j / kBlock;
      const std::uint64_t word = philox(key, block, row / 2 * kBlock + j % kBlock)[row % 2];
      ASSERT_EQ(rows[j], (static_cast<double>(word >> 12) + 0.5) * 0x1p-52);
    }
  });
}

TEST(NormalRows, FollowTheNormalLawAndAreUncorrelated) {
  on_every_vector_width([] {
    constexpr std::size_t kBlocks = 200;
    constexpr std::size_t kRows = 7;
    std::vector<double> seen(100);
    double neighbours = 0;
    Rows rows(kRows * kBlock);
    for (std::size_t b = 0; b < kBlocks; ++b) {
      rows::normal(RandomKey(5), b, kRows, rows.data());
      for (const double z : rows) seen[static_cast<std::size_t>(100 * normal_cdf(z))] += 1;
      neighbours += rows::dot(rows.data(), &rows[kBlock]);
    }
    EXPECT_GT(pearson_p_value(seen, std::vector<double>(100, kBlocks * kRows * kBlock / 100.0)),
              1e-3);
    EXPECT_LT(std::abs(neighbours), 4 * std::sqrt(kBlocks * kBlock));
  });
}

TEST(BinomialRows, FollowTheExactLawFromRareToCommonResults) {
  on_every_vector_width([] {
    constexpr std::size_t kBlocks = 100;
    for (const auto& [n, p] : std::vector<std::pair<double, double>>{
             {3, 0.4}, {100, 0.003}, {100, 0.5}, {100, 0.93}, {500, 0.5}, {5000, 0.2}}) {
      Row trials;
      Row chance;
      Row drawn;
      trials.fill(n);
      chance.fill(p);
      std::vector<double> seen(static_cast<std::size_t>(n) + 1);
      for (std::size_t b = 0; b < kBlocks; ++b) {
        rows::binomial(RandomKey(9), b, trials.data(), chance.data(), drawn.data());
        for (const double k : drawn) seen.at(static_cast<std::size_t>(k)) += 1;
      }
      std::vector<double> expected;
      while (expected.size() < seen.size()) {
        const auto k = static_cast<double>(expected.size());
        expected.push_back(kBlocks * kBlock *
                           std::exp(std::lgamma(n + 1) - std::lgamma(k + 1) -
                                    std::lgamma(n - k + 1) + k * std::log(p) +
                                    (n - k) * std::log1p(-p)));
      }
      EXPECT_GT(pearson_p_value(seen, expected), 1e-3) << n << " trials at " << p;
    }
  });
}

}  // namespace
}  // namespace qhl::test
