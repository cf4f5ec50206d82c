// What the busiest rank hands to MPI in a step and in a resampling, and what passes through it in a
// checkpoint, with a fixed share of particles
// per rank. Run it under mpirun; it prints one row of a Markdown table.
#include <filesystem>
#include <fstream>

#include "bench/jobs.hpp"
#include "parallel/session.hpp"
#include "smc/resampling.hpp"
#include "workflow/destination.hpp"
#include "workflow/run.hpp"
#include "workflow/run_file.hpp"

namespace qhl::bench {
namespace {

constexpr std::uint64_t kShare = 100 * kBlock;

template <typename Action>
std::string traffic_of(const Communicator& ranks, const Action& action) {
  ranks.traffic() = {};
  action();
  const Traffic used = ranks.traffic();
  std::array<double, 4> most = {
      static_cast<double>(used.collectives), static_cast<double>(used.collective_bytes),
      static_cast<double>(used.messages), static_cast<double>(used.message_bytes)};
  ranks.max(most);
  const std::string collectives = fmt::format("{} ({} B)", most[0], most[1]);
  return most[2] == 0 ? collectives : fmt::format("{} + {} ({} B)", collectives, most[2], most[3]);
}

// A resampling with the Liu-West move, for weights in proportion to weight_of(global index).
template <typename Weight>
std::string resampling(const Communicator& ranks, const JobSpec& job, const Weight& weight_of) {
  const Prior& prior = job.model.prior;
  Cloud cloud(ranks, job.smc.particles, prior.size());
  cloud.draw_from(prior, RandomKey(1));
  Rows spare;
  const auto factors = [&](std::size_t b, double* row) {
    for (std::size_t i = 0; i < kBlock; ++i) row[i] = weight_of(cloud.global_block(b) * kBlock + i);
  };
  Shape shape{reweight(cloud, factors, prior.draw(RandomKey(2)), spare).value().moments.mean, {}};
  return traffic_of(ranks, [&] {
    shape.covariance = covariance(cloud, shape.mean, prior.free());
    resample(cloud, RandomKey(3), spare);
    move_liu_west(cloud, prior, shape, job.smc.a, RandomKey(4));
  });
}

double bytes_written() {
  std::ifstream counters("/proc/self/io");
  for (std::string name, value; counters >> name >> value;) {
    if (name == "wchar:") return std::stod(value);
  }
  return NAN;
}

// The most bytes that a rank writes or hands to MPI. It writes all that it receives.
std::string checkpoint(const Communicator& ranks, Run& run, std::uint64_t shard_bytes) {
  Observer silent;
  const Destination output({"", "traffic", false, false}, ranks, silent);
  run.inquiry().job.checkpoint.shard_bytes = shard_bytes;
  ranks.traffic() = {};
  const double before = bytes_written();
  save_run(run.inquiry(), output.file(), StopReason::checkpoint);
  const Traffic& used = ranks.traffic();
  const double most = ranks.max(bytes_written() - before +
                                static_cast<double>(used.collective_bytes + used.message_bytes));
  ranks.on_root([&] {
    for (const char* ending : {"", ".shards"}) std::filesystem::remove_all(output.path() + ending);
  });
  return fmt::format("{:.2f} MB", most / 1e6);
}

void print_row(const Communicator& ranks) {
  const JobSpec job = preset_job(
      "ising", "line", 12,
      fmt::format(
          "experiment.design = 'pgh'\nsmc = {{ move = 'liu-west', threshold = 0, particles = {} }}",
          kShare * ranks.size()));
  Run run(job, ranks, {});
  const std::string step = traffic_of(ranks, [&] {
    while (run.inquiry().trace.size() == 0) run.step();
  });
  const std::string usual = resampling(
      ranks, job, [](std::uint64_t i) { return std::exp(RandomStream(RandomKey(5), i).normal()); });
  const std::string one_rank =
      resampling(ranks, job, [](std::uint64_t i) { return i < kShare ? 1 : 0; });
  const std::string one_particle =
      resampling(ranks, job, [](std::uint64_t i) { return i == 0 ? 1 : 0; });
  const std::string one_file = checkpoint(ranks, run, UINT64_MAX);
  const std::string shards = checkpoint(ranks, run, 0);
  if (ranks.is_root())
    fmt::print("| {} | {} | {} | {} | {} | {} | {} |\n", ranks.size(), step, usual, one_rank,
               one_particle, one_file, shards);
}

}  // namespace
}  // namespace qhl::bench

// NOLINTNEXTLINE(bugprone-exception-escape): a failure should end the benchmark
int main() { qhl::bench::print_row(qhl::Session().world()); }
