#include "io/json.hpp"
#include "jobs.hpp"
#include "likelihood/simulator.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/sampler.hpp"

namespace qhl::test {
namespace {

std::vector<Record> records_at(const JobSpec& job, const Likelihood& likelihood,
                               Experiment experiment, const std::vector<double>& times) {
  RandomStream random(RandomKey(5));
  std::vector<Record> records;
  for (const double time : times) {
    experiment.time = time;
    records.push_back(
        {experiment, likelihood.draw_shots(experiment, job.model.prior.draw(RandomKey(6)), random),
         ""});
  }
  return records;
}

// Pauses wherever it can, and goes on in a new sampler from what a checkpoint would hold.
void expect_the_same_bits_with_pauses(const JobSpec& job, const Experiment& experiment,
                                      const std::vector<double>& times, bool recorded) {
  const Simulator simulator(job.model);
  const std::vector<Record> records = records_at(job, simulator, experiment, times);
  SamplerSetup setup{&job.model,   {&simulator}, job.likelihood, job.smc,
                     RandomKey(1), recorded,     HUGE_VAL};
  Sampler whole(setup, Communicator());
  for (const Record& record : records) whole.add(record);
  int steps = 0;
  for (; whole.pending(); ++steps) whole.advance();
  EXPECT_GT(whole.state().resamplings, 0);
  EXPECT_EQ(whole.state().fit.has_value(), recorded);

  setup.step_seconds = 0;
  auto paused = std::make_unique<Sampler>(setup, Communicator());
  for (const Record& record : records) paused->add(record);
  const auto text_of = [](const Sampler& sampler) {
    return to_json(SavedState{{}, sampler.state(), ""});
  };
  int pauses = 0;
  while (paused->pending()) {
    paused->advance();
    if (++pauses % (paused->notes() == nullptr ? 307 : 5) != 0 && recorded) continue;  // for speed
    auto next = std::make_unique<Sampler>(setup, Communicator());
    next->restore(from_json<SavedState>(text_of(*paused)).sampler, records) = paused->cloud();
    if (const Cloud* notes = paused->notes()) next->restore_notes(notes->dimension()) = *notes;
    paused = std::move(next);
  }
  EXPECT_GT(pauses, 2 * steps);
  EXPECT_EQ(text_of(*paused), text_of(whole));
  const Cloud& cloud = whole.cloud();
  EXPECT_EQ(paused->cloud().weights(), cloud.weights());
  EXPECT_TRUE(std::equal(cloud.block(0),
                         cloud.block(0) + cloud.blocks() * cloud.dimension() * kBlock,
                         paused->cloud().block(0)));
}

TEST(Pauses, ChangeNoBitOfSeparateMoves) {
  expect_the_same_bits_with_pauses(line_job(3, "smc.particles = 300"),
                                   {1, "+++", "XXX", 30, {0.5, 0.5}, {}}, {1, 2, 5}, false);
}

TEST(Pauses, ChangeNoBitOfJointMoves) {
  expect_the_same_bits_with_pauses(line_job(3, "smc.particles = 300\nnoise.readout_0to1 = 0.02"),
                                   {1, "+++", "XXX", 8, {0.5, 0.5}, {}}, {1, 2, 5}, false);
}

// Late times fix the Rabi frequency far better than its direction, so the peak is a band on a
// sphere, whose shape takes rounds to learn.
TEST(Pauses, ChangeNoBitOfASearchOrOfItsRounds) {
  const JobSpec job = job_from(
      "model = { qubits = 1, terms = { a = '0.5 X0', b = '0.5 Y0', c = '0.5 Z0' } }\n"
      "smc.particles = 300\nprior.default.uniform = [0.2, 1]\nnoise.depolarizing = 0.1");
  expect_the_same_bits_with_pauses(job, {1, "0", "Z", 300, {}, {}}, {1, 3, 8, 21, 55, 144}, true);
}

TEST(Beacon, HasNoFarDensityBeyondItsFarthestProposal) {
  const auto density = [](double z) {
    const double far = std::abs(z) < std::sinh(8.7) ? 0.2 / (2 * 8.7 * std::sqrt(1 + z * z)) : 0;
    return 0.8 * std::pow(2 + z * z, -1.5) + far;
  };
  on_every_vector_width([&] {
    Row current{};
    const Row proposal{};
    Row ratio{};
    for (std::size_t i = 0; i < kBlock; ++i) current[i] = std::pow(-1.1, i);
    Beacon{0, 1}.add_correction(current.data(), proposal.data(), ratio.data());
    for (std::size_t i = 0; i < kBlock; ++i)
      EXPECT_NEAR(ratio[i], std::log(density(current[i]) / density(0)), 1e-9) << current[i];
  });
}

TEST(Modes, OfACloudAreItsClustersAndNothingElse) {
  constexpr std::size_t kCount = 4000;
  const Prior prior(
      {Marginal::normal(0, 1), Marginal::log_uniform(1, 1000), Marginal::uniform(0, 1)});
  Cloud cloud(Communicator(), kCount, 3);
  cloud.draw_from(prior, RandomKey(1));
  EXPECT_EQ(modes_of(cloud, prior, RandomKey(2)).size(), 1);
  // A tenth goes far away, and three tenths to where the density between them is 2% of the peaks'.
  for (std::size_t i = 0; i < kCount; ++i)
    *cloud.particle(i) += i % 10 == 0 ? -1000 : i % 10 < 4 ? 6 : 0;
  const std::vector<Mode> modes = modes_of(cloud, prior, RandomKey(2));
  ASSERT_EQ(modes.size(), 3);
  for (const auto& [m, weight, mean] : {std::tuple(0, 0.6, 0), {1, 0.3, 6}, {2, 0.1, -1000}}) {
    EXPECT_NEAR(modes[m].weight, weight, 0.01);
    EXPECT_NEAR(modes[m].mean[0], mean, 4 / std::sqrt(weight * kCount));
    EXPECT_NEAR(modes[m].std[0], 1, 4 / std::sqrt(2 * weight * kCount));
  }
}

}  // namespace
}  // namespace qhl::test
