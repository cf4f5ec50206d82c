#include "ramsey.hpp"
#include "smc/sampler.hpp"

namespace qhl::test {
namespace {

// Two scans in time, with their records interleaved.
std::vector<Record> ramsey_records(const Ramsey& ramsey) {
  RandomStream random(RandomKey(1));
  std::vector<Record> records;
  for (int k = 1; k <= 8; ++k) {
    Experiment experiment{0.7 * k, "+", "X", k == 3 ? 1U : 50U, {}, {}};
    experiment.controls["gain"].value = 1 + k % 2;
    records.push_back({experiment, ramsey.draw_shots(experiment, {0.4, 0.1}, random), "data.csv"});
  }
  return records;
}

TEST(SharedWork, TheLogLikelihoodEvolvesEachScanOnceAndGivesEachRecordItsPower) {
  const Ramsey ramsey;
  const std::vector<Record> records = ramsey_records(ramsey);
  LogLikelihood compiled(ramsey, records, {});
  double expected = 0;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const double power = static_cast<double>(r) / 4;
    compiled.set_power(r, power);
    const double zero = Ramsey::chance_of_zero(records[r].experiment, 0.3, 0.3);
    for (const auto& [outcome, count] : records[r].counts)
      expected += power * static_cast<double>(count) * std::log(outcome == "0" ? zero : 1 - zero);
  }
  const Rows block(2 * kBlock, 0.3);
  Row sum{};
  compiled.add({block.data(), 1, nullptr}, sum.data());
  EXPECT_NEAR(sum[0], expected, 1e-10);
  EXPECT_EQ(ramsey.evolutions, 2);
}

TEST(SharedWork, PartsAnswerEachQuestionOnceBetweenThem) {
  const Ramsey ramsey;
  const std::vector<Record> records = ramsey_records(ramsey);
  std::vector<Question> questions;
  questions.reserve(records.size());
  for (const Record& record : records) questions.push_back({&record.experiment, {}});
  std::vector<int> answered(questions.size());
  for (std::size_t part = 0; part < 3; ++part) {
    ramsey.answer(
        questions, {0.3, 0.2}, {{}, part, 3}, [&](std::size_t q, std::span<const double> chances) {
          ++answered[q];
          ASSERT_EQ(chances.size(), 2);
          EXPECT_DOUBLE_EQ(chances[0], Ramsey::chance_of_zero(records[q].experiment, 0.3, 0.2));
        });
  }
  EXPECT_THAT(answered, testing::Each(1));
  EXPECT_EQ(ramsey.evolutions, 2);
}

TEST(Batches, EndWhereAControlPutsManyFringesAcrossTheCloud) {
  const Ramsey ramsey;
  const JobSpec job =
      Ramsey::job("{ uniform = [0, 1] }", "{ uniform = [0, 0.2] }", "smc.particles = 256");
  Sampler sampler({&job.model, {&ramsey}, job.likelihood, job.smc, RandomKey(1)}, Communicator());
  for (const double gain : {0.1, 0.2, 1000.0}) {
    Experiment experiment{1, "+", "X", 100, {}, {}};
    experiment.controls["gain"].value = gain;
    sampler.add({experiment, {{"0", 90}, {"1", 10}}, ""});
  }
  sampler.advance();
  EXPECT_EQ(sampler.state().exponents.end, 2);
}

TEST(Samplers, ReportALikelihoodThatIsNotANumber) {
  const Ramsey ramsey;
  for (const char* move : {"mcmc", "liu-west"}) {
    const JobSpec job = Ramsey::job("{ uniform = [0, 1] }", "{ uniform = [0, 0.2] }",
                                    fmt::format("smc = {{ particles = 256, move = '{}' }}", move));
    Sampler sampler({&job.model, {&ramsey}, job.likelihood, job.smc, RandomKey(1)}, Communicator());
    // For the frequencies above 0.5 the phase overflows, and its cosine is not a number.
    Experiment experiment{2, "+", "X", 1, {}, {}};
    experiment.controls["gain"].value = std::numeric_limits<double>::max() / 2;
    sampler.add({experiment, {{"0", 1}}, "data.csv:2"});
    EXPECT_THAT([&] { sampler.advance(); }, testing::ThrowsMessage<Error>(testing::ContainsRegex(
                                                "^data.csv:2: .* not a (finite )?number")));
  }
}

}  // namespace
}  // namespace qhl::test
