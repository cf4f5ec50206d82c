#include "smc/resampling.hpp"

#include <numeric>

#include "jobs.hpp"

#include "parallel/mpi/mpi_transport.hpp"

namespace qhl::test {
namespace {

// The textbook's loop, on one rank.
std::vector<std::size_t> serial_ancestors(const std::vector<double>& weights, RandomKey key) {
  std::vector<std::uint64_t> cumulative;
  cumulative.reserve(weights.size());
  for (const double weight : weights)
    cumulative.push_back((cumulative.empty() ? 0 : cumulative.back()) + integer_weight(weight));
  const std::uint64_t spacing = cumulative.back() / weights.size();
  std::uint64_t position = RandomStream(key).below(spacing);
  std::vector<std::size_t> ancestors;
  for (std::size_t particle = 0; ancestors.size() < weights.size(); position += spacing) {
    while (cumulative[particle] <= position) ++particle;
    ancestors.push_back(particle);
  }
  return ancestors;
}

// Returns what this rank sent.
Traffic expect_serial_ancestors(std::vector<double> weights, std::uint64_t seed) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  Cloud cloud(duplicate(MPI_COMM_WORLD), weights.size(), 2);
  const std::size_t begin = cloud.shard().begin();
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    cloud.particle(i)[kBlock] = -(cloud.particle(i)[0] = static_cast<double>(begin + i));
    cloud.weights()[i] = weights[begin + i];
  }
  Rows spare;
  resample(cloud, RandomKey(seed), spare);
  const std::vector<std::size_t> expected = serial_ancestors(weights, RandomKey(seed));
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const auto ancestor = static_cast<double>(expected[begin + i]);
    const bool right = cloud.particle(i)[0] == ancestor && cloud.particle(i)[kBlock] == -ancestor &&
                       cloud.weights()[i] == 1 / static_cast<double>(weights.size());
    wrong += right ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0) << weights.size() << " particles, seed " << seed;
  return cloud.ranks().traffic();
}

TEST(Resampling, PicksTheAncestorsOfASerialResampler) {
  for (const std::size_t count : {2, 127, 128, 300, 1001, 5000}) {
    for (std::uint64_t seed = 0; seed < 4; ++seed) {
      RandomStream random(RandomKey(seed + 50));
      std::vector<double> weights(count);
      for (double& weight : weights)
        weight = std::exp(static_cast<double>(seed * seed) * random.normal());
      expect_serial_ancestors(weights, seed);
    }
  }
}

TEST(Resampling, SendsAParticleWithAllTheWeightOnceToEachRank) {
  for (const std::size_t heavy : {0, 4321, 9999}) {
    std::vector<double> weights(10'000);
    weights[heavy] = 1;
    const Traffic sent = expect_serial_ancestors(weights, heavy);
    EXPECT_LT(sent.messages, duplicate(MPI_COMM_WORLD).size());
    EXPECT_EQ(sent.message_bytes, sent.messages * 4 * sizeof(double));
  }
}

TEST(Resampling, MovesHalfTheCloudInManyParcels) {
  std::vector<double> weights(500'000);
  std::fill(weights.begin() + 250'000, weights.end(), 1);
  expect_serial_ancestors(weights, 1);
}

TEST(Comb, CountsSlotsExactlyFarBeyondTwoToThe31) {
  const std::uint64_t slots = (std::uint64_t{1} << 36) + 12345;
  const Comb comb((std::uint64_t{1} << 62) - 999, slots, RandomKey(1));
  RandomStream random(RandomKey(2));
  for (int k = 0; k < 10'000; ++k) {
    const std::uint64_t slot = k == 0 ? slots - 1 : random.below(slots);
    ASSERT_EQ(comb.slots_below(comb.position(slot)), slot);
    ASSERT_EQ(comb.slots_below(comb.position(slot) + 1), slot + 1);
  }
}

}  // namespace
}  // namespace qhl::test
