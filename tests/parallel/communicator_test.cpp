#include "jobs.hpp"
#include "parallel/shard.hpp"

#include "parallel/mpi/mpi_transport.hpp"

namespace qhl::test {
namespace {

TEST(ExactSum, HasTheSameBitsInAnyOrderAndOnAnyRanks) {
  const Communicator ranks = duplicate(MPI_COMM_WORLD);
  RandomStream random(RandomKey(1));
  std::vector<double> terms(5000);
  for (double& term : terms) term = random.normal() * std::exp(20 * random.normal());
  ExactSum forward;
  long double precise = 0;
  double largest = 0;
  for (const double term : terms) {
    forward.add(term);
    precise += term;
    largest = std::max(largest, std::abs(term));
  }
  std::vector<ExactSum> shared(1);
  for (std::size_t k = ranks.rank(); k < terms.size(); k += ranks.size())
    shared[0].add(terms[terms.size() - 1 - k]);
  EXPECT_EQ(ranks.sum(shared)[0], forward.value());
  EXPECT_NEAR(forward.value(), static_cast<double>(precise), 5000 * 0x1p-52 * largest);
  forward.add(HUGE_VAL);
  EXPECT_TRUE(std::isnan(forward.value()));
}

TEST(Shard, TilesCountsFarBeyondTwoToThe31) {
  for (const std::uint64_t total : {std::uint64_t{1}, std::uint64_t{1001},
                                    (std::uint64_t{1} << 31) + 5, (std::uint64_t{1} << 37) - 1}) {
    for (const int ranks : {1, 7, 100'000}) {
      std::uint64_t next = 0;
      for (int rank = 0; rank < ranks; ++rank) {
        const Shard shard{total, ranks, rank};
        ASSERT_EQ(shard.begin(), next);
        ASSERT_LE(shard.blocks(), shard.total_blocks() / ranks + 1);
        next = shard.end();
        if (shard.size() == 0) continue;
        ASSERT_EQ(shard.owner(shard.begin()), rank);
        ASSERT_EQ(shard.owner(shard.end() - 1), rank);
      }
      EXPECT_EQ(next, total);
    }
  }
}

TEST(Communicator, AFailureOnOneRankIsThrownOnAll) {
  const Communicator ranks = duplicate(MPI_COMM_WORLD);
  const auto last_fails = [&] {
    if (ranks.rank() == ranks.size() - 1)
      fail(Fault::io, "the disk of rank {} is full", ranks.rank());
  };
  EXPECT_THAT([&] { ranks.agree(last_fails); },
              testing::ThrowsMessage<Error>(
                  testing::StrEq(fmt::format("the disk of rank {} is full", ranks.size() - 1))));
}

}  // namespace
}  // namespace qhl::test
