// Each kernel and stage, per particle, beside the time that the machine's limits allow: that of
// its vector operations at the peak rate, or of its bytes at the peak bandwidth, whichever is
// longer.
#include <benchmark/benchmark.h>

#include "base/random_rows.hpp"
#include "base/rows.hpp"
#include "bench/jobs.hpp"
#include "bench/limits.hpp"
#include "likelihood/simulator.hpp"
#include "smc/resampling.hpp"

namespace qhl::bench {
namespace {

constexpr std::uint64_t kParticles = 20'000;

// What the algorithm needs per particle, counted from its description.
struct Work {
  double operations;
  double bytes = 0;
};

void report(benchmark::State& state, std::uint64_t particles, Work work) {
  static const double arithmetic = arithmetic_limit();
  const double bandwidth =
      work.bytes > 0
          ? bandwidth_limit(static_cast<std::size_t>(work.bytes * static_cast<double>(particles)))
          : 1;
  state.counters["per_particle"] = {
      static_cast<double>(particles),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
  state.counters["limit_ns"] = 1e9 * std::max(work.operations / arithmetic, work.bytes / bandwidth);
}

// One block in the cache, as in a Metropolis move.
void kernel(benchmark::State& state, const JobSpec& job, double operations,
            bool diagonalise = false) {
  const Simulator simulator(job.model, job.likelihood.kernel);
  Cloud cloud(Communicator(), kBlock, job.model.prior.size());
  cloud.draw_from(job.model.prior, RandomKey(1));
  Experiment experiment = job.design.experiment(job.model, 1, RandomKey(2));
  experiment.inversion = job.model.prior.draw(RandomKey(3));
  RandomStream random(RandomKey(4));
  const Circuit circuit = simulator.compile(
      experiment,
      outcomes_of(simulator.draw_shots(experiment, job.model.prior.draw(RandomKey(5)), random)));
  Spectra spectra;
  Row out;
  for ([[maybe_unused]] auto round : state) {
    if (diagonalise) spectra.forget();
    circuit({cloud.block(0), kBlock, &spectra}, {out.data()});
  }
  state.SetLabel(simulator.effort(experiment).kernel);
  report(state, kBlock, {operations});
}

// A sine takes 14 operations, a phase 23, and a complex product 4.
double diagonal_operations(int n) { return n * (n - 1) / 2.0 * (23 + 8) + 10 * std::exp2(n - 1); }
double evolution_operations(int n) {
  return 25 * std::exp2(n - 1) + 2 * std::exp2(2 * (n - 1)) + 4 * std::exp2(n - 1);
}
// Tridiagonalisation and QL steps with eigenvectors take about 4.5 n^3 multiply-adds.
double diagonalisation_operations(int n) {
  return evolution_operations(n) + 4.5 * std::exp2(3 * (n - 1));
}

BENCHMARK_CAPTURE(kernel, line_12, preset_job("ising", "line", 12), 11 * 14);
BENCHMARK_CAPTURE(kernel, line_100, preset_job("ising", "line", 100), 99 * 14);
BENCHMARK_CAPTURE(kernel, line_100_readout,
                  preset_job("ising", "line", 100, "noise.readout_0to1 = 0.03"), 99 * (22 + 6));
BENCHMARK_CAPTURE(kernel, ring_40, preset_job("ising", "ring", 40), 40 * (23 + 32 + 16 + 8));
BENCHMARK_CAPTURE(kernel, complete_4, preset_job("ising", "complete", 4), diagonal_operations(4));
BENCHMARK_CAPTURE(kernel, complete_6, preset_job("ising", "complete", 6), diagonal_operations(6));
BENCHMARK_CAPTURE(kernel, complete_16, preset_job("ising", "complete", 16),
                  diagonal_operations(16));
BENCHMARK_CAPTURE(kernel, transverse_2_kept, preset_job("transverse-ising", "line", 2),
                  evolution_operations(2));
BENCHMARK_CAPTURE(kernel, transverse_4_kept, preset_job("transverse-ising", "line", 4),
                  evolution_operations(4));
BENCHMARK_CAPTURE(kernel, transverse_6_kept, preset_job("transverse-ising", "line", 6),
                  evolution_operations(6));
BENCHMARK_CAPTURE(kernel, transverse_2_fresh, preset_job("transverse-ising", "line", 2),
                  diagonalisation_operations(2), true);
BENCHMARK_CAPTURE(kernel, transverse_4_fresh, preset_job("transverse-ising", "line", 4),
                  diagonalisation_operations(4), true);
BENCHMARK_CAPTURE(kernel, transverse_6_fresh, preset_job("transverse-ising", "line", 6),
                  diagonalisation_operations(6), true);
// About 32 Chebyshev steps, each with 14 flips, a diagonal and the recurrence.
BENCHMARK_CAPTURE(kernel, transverse_14, preset_job("transverse-ising", "line", 14),
                  32 * (2 * 14 + 8) * 16384.0)
    ->Iterations(1);

enum class Stage { reweight, covariance, resample, liu_west };

// The line of twelve, with all its particles.
void stage(benchmark::State& state, Stage which, Work work) {
  const JobSpec job = preset_job("ising", "line", 12);
  const Prior& prior = job.model.prior;
  Cloud cloud(Communicator(), kParticles, prior.size());
  cloud.draw_from(prior, RandomKey(1));
  Shape shape{moments(cloud, prior.draw(RandomKey(2))).mean, {}};
  shape.covariance = covariance(cloud, shape.mean, prior.free());
  Rows spare;
  reweight(
      cloud, [](std::size_t b, double* row) { rows::uniform(RandomKey(3), b, 1, row); }, shape.mean,
      spare);
  const Rows uneven = cloud.weights();
  std::uint64_t step = 0;
  for ([[maybe_unused]] auto round : state) {
    if (which == Stage::reweight)
      reweight(
          cloud, [](std::size_t, double* row) { std::fill_n(row, kBlock, 0.5); }, shape.mean,
          spare);
    if (which == Stage::covariance) covariance(cloud, shape.mean, prior.free());
    if (which == Stage::liu_west) move_liu_west(cloud, prior, shape, 0.9, RandomKey(++step));
    if (which == Stage::resample) {
      cloud.weights() = uneven;
      resample(cloud, RandomKey(++step), spare);
    }
  }
  report(state, kParticles, work);
}

BENCHMARK_CAPTURE(stage, reweight, Stage::reweight, {4 * 11, 8 * 13});
BENCHMARK_CAPTURE(stage, covariance, Stage::covariance, {66 + 22, 8 * 12});
BENCHMARK_CAPTURE(stage, resample, Stage::resample, {0, 8 * 23});
BENCHMARK_CAPTURE(stage, liu_west, Stage::liu_west, {11 * (28 + 12) + 66, 8 * 12});

// Philox takes 15 operations a word and lane, and Box and Muller's transform 13 in pairs of floats.
void normal_numbers(benchmark::State& state) {
  Rows out(4 * kBlock);
  for ([[maybe_unused]] auto round : state) rows::normal(RandomKey(1), 0, 4, out.data());
  report(state, out.size(), {28});
}
BENCHMARK(normal_numbers);

// 100 shots at probabilities up to 0.2: some 28 steps of 5 operations, after 100 to start.
void binomial_numbers(benchmark::State& state) {
  Row trials;
  trials.fill(100);
  Row chances;
  rows::uniform(RandomKey(1), 0, 1, chances.data());
  for (double& chance : chances) chance /= 5;
  Row out;
  for ([[maybe_unused]] auto round : state)
    rows::binomial(RandomKey(2), 0, trials.data(), chances.data(), out.data());
  report(state, kBlock, {240});
}
BENCHMARK(binomial_numbers);

}  // namespace
}  // namespace qhl::bench

BENCHMARK_MAIN();
