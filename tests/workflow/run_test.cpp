#include "workflow/run.hpp"

#include <malloc.h>

#include "io/json.hpp"
#include "jobs.hpp"
#include "workflow/run_summary.hpp"

#include "parallel/mpi/mpi_transport.hpp"

namespace qhl::test {
namespace {

TEST(Runs, GiveTheSameBitsAsOneRank) {
  const std::string paper = "experiment.design = 'pgh'\nsmc.move = 'liu-west'\n";
  for (const std::string& more :
       {paper, std::string(),
        std::string("noise.readout_0to1.uniform = [0, 0.1]\nexperiment.measure = "
                    "'any'\nexperiment.prepare = 'random'\n"),
        std::string("likelihood.method = 'sampled'\nexperiment.shots = 3\n"),
        std::string("likelihood.method = 'adaptive'\n"),
        std::string("likelihood.method = 'gaussian'\n")}) {
    for (const int particles : {1001, 200}) {
      const JobSpec job =
          line_job(3, fmt::format("{}smc.particles = {}\nstop.experiments = 12", more, particles));
      qhl::Run alone(job, Communicator(), {});
      qhl::Run shared(job, duplicate(MPI_COMM_WORLD), {});
      while (alone.step()) {
      }
      while (shared.step()) {
      }
      const Cloud& part = shared.inquiry().sampler.cloud();
      const Cloud& whole = alone.inquiry().sampler.cloud();
      EXPECT_GT(alone.inquiry().sampler.state().resamplings, 0);
      for (std::size_t b = 0; b < part.blocks(); ++b) {
        EXPECT_TRUE(std::equal(part.block(b), part.block(b) + part.dimension() * kBlock,
                               whole.block(part.global_block(b))))
            << more;
        EXPECT_TRUE(std::equal(part.weights(b), part.weights(b) + kBlock,
                               whole.weights(part.global_block(b))))
            << more;
      }
      std::array summaries = {summarise(alone.inquiry()), summarise(shared.inquiry())};
      for (Summary& summary : summaries) std::tie(summary.seconds, summary.ranks) = std::pair(0, 0);
      EXPECT_EQ(to_json(summaries[1]), to_json(summaries[0]));
    }
  }
}

// With a fixed share of particles per rank, on the first `size` ranks.
struct StepCost {
  Traffic traffic;
  double heap = 0;

  StepCost(int size, std::uint64_t share) {
    const Communicator world = duplicate(MPI_COMM_WORLD);
    const Communicator ranks = world.split(world.rank() / size);
    const auto in_use = [] {
      return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd);
    };
    const double before = in_use();
    qhl::Run run(line_job(6, fmt::format("experiment.design = 'pgh'\nsmc = {{ move = 'liu-west', "
                                         "threshold = 0, particles = {} }}",
                                         share * ranks.size())),
                 ranks, {});
    ranks.traffic() = {};
    run.step();
    run.step();
    EXPECT_EQ(run.inquiry().trace.size(), 1);
    traffic = ranks.traffic();
    heap = in_use() - before;
  }
};

TEST(Runs, AStepCostsARankTheSameWhateverTheTotal) {
  const StepCost alone(1, 100 * kBlock);
  const StepCost together(duplicate(MPI_COMM_WORLD).size(), 100 * kBlock);
  const StepCost larger(1, 1000 * kBlock);
  for (const StepCost& other : {together, larger}) {
    EXPECT_EQ(other.traffic.collectives, alone.traffic.collectives);
    EXPECT_EQ(other.traffic.messages, 0);
    // The experiment travels as text, whose length depends on its digits.
    EXPECT_NEAR(other.traffic.collective_bytes, alone.traffic.collective_bytes, 32);
  }
  EXPECT_LE(together.heap, 1.1 * alone.heap);
}

}  // namespace
}  // namespace qhl::test
