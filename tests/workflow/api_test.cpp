// The public API, through its own headers only.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <numeric>
#include <random>

#include "qhl/learner.hpp"

namespace {

// One qubit with H = frequency Z, which may jump to another frequency or fail once.
class Ramsey : public qhl::Device {
 public:
  qhl::Measurement measure(const qhl::Experiment& experiment) override {
    if (++calls == failing_call) throw std::runtime_error("the laser unlocked");
    const double flip =
        std::pow(std::sin((frequency - experiment.inversion[0]) * experiment.time), 2);
    return {{{std::generate_canonical<double, 53>(random_) < flip ? "1" : "0", 1}}, {}};
  }
  double frequency = 0.321;
  int calls = 0;
  int failing_call = 0;

 private:
  std::mt19937_64 random_{1};
};

qhl::Job ramsey_job() {
  qhl::Job job;
  job.set("seed", "1").set("model.qubits", "1").set("model.terms.frequency", "Z0");
  job.set("prior.frequency", "{ uniform = [0, 1] }")
      .set("stop.experiments", "40")
      .set("smc.particles", "1000");
  return job;
}

int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

TEST(Learner, LearnsTheCallersDeviceOnTheCallersCommunicator) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world_rank() % 2, 0, &half);
  Ramsey device;
  device.frequency = world_rank() % 2 == 0 ? 0.321 : 0.654;
  qhl::Learner learner(ramsey_job(), half, &device);
  MPI_Comm_free(&half);
  int steps = 0;
  while (learner.step()) ++steps;
  EXPECT_EQ(steps, 40);
  EXPECT_EQ(device.calls, world_rank() < 2 ? 40 : 0);
  EXPECT_THAT(learner.parameters(), testing::ElementsAre("frequency"));
  EXPECT_LT(learner.standard_deviation()[0], 0.01);
  EXPECT_NEAR(learner.mean()[0], device.frequency, 4 * learner.standard_deviation()[0]);
  EXPECT_NEAR(std::sqrt(learner.covariance()[0][0]) / learner.standard_deviation()[0], 1, 1e-9);
  EXPECT_THAT(learner.summary_json(), testing::Not(testing::HasSubstr("truth")));
}

TEST(Learner, AskAndTellGiveTheBitsOfStepAndAFitOfTheirRecordsAgrees) {
  Ramsey stepped;
  qhl::Learner reference(ramsey_job(), MPI_COMM_WORLD, &stepped);
  while (reference.step()) {
  }
  Ramsey device;
  qhl::Learner learner(ramsey_job(), MPI_COMM_WORLD);
  qhl::Data data;
  while (const auto experiment = learner.ask()) {
    const qhl::Measurement measurement = device.measure(*experiment);
    learner.tell(*experiment, measurement);
    data.add(*experiment, measurement.counts);
  }
  EXPECT_EQ(learner.mean(), reference.mean());
  EXPECT_THAT(learner.summary_json(), testing::Not(testing::HasSubstr("truth")));
  const qhl::Learner fitted = qhl::Learner::fit(ramsey_job(), MPI_COMM_WORLD, data);
  EXPECT_NEAR(fitted.mean()[0], learner.mean()[0], learner.standard_deviation()[0]);

  const qhl::Particles own = learner.particles();
  double mean = std::inner_product(own.weights.begin(), own.weights.end(), own.values.begin(), 0.0);
  MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  EXPECT_NEAR(mean, learner.mean()[0], 1e-12);
}

TEST(Learner, CertifiesLiveAndFromData) {
  qhl::Job job = ramsey_job();
  job.set("certify", "{ target = 0.3, tolerance = 0.05 }").set("stop.experiments", "200");
  qhl::Learner live =
      qhl::Learner::certifier(job.set("device.truth.frequency", "0.31"), MPI_COMM_WORLD);
  while (live.step()) {
  }
  EXPECT_EQ(live.verdict(), "pass");
  // sin^2(0.5 t) of 1,000 shots.
  qhl::Data data;
  data.add({1, "+", "X", 1, {}, {}}, {{"0", 770}, {"1", 230}})
      .add({2, "+", "X", 1, {}, {}}, {{"0", 292}, {"1", 708}});
  EXPECT_EQ(qhl::Learner::certify(job, MPI_COMM_WORLD, data).verdict(), "fail");
  EXPECT_EQ(qhl::Learner::fit(job, MPI_COMM_WORLD, data).verdict(), "");
}

TEST(Learner, ADevicesFailureReachesEveryRankAndCanBeRetried) {
  Ramsey device;
  device.failing_call = 3;
  qhl::Learner learner(ramsey_job(), MPI_COMM_WORLD, &device);
  learner.step();
  learner.step();
  EXPECT_THAT([&] { learner.step(); },
              testing::ThrowsMessage<qhl::Error>(testing::HasSubstr("the laser unlocked")));
  EXPECT_TRUE(learner.step());
  EXPECT_EQ(learner.experiments(), 3);
}

TEST(Learner, RefusesAWrongKey) {
  EXPECT_THAT([] { qhl::Learner(ramsey_job().set("smc.particle", "5"), MPI_COMM_WORLD); },
              testing::ThrowsMessage<qhl::Error>(testing::HasSubstr("smc.particles")));
}

TEST(Learner, GoesOnFromWhatItSaved) {
  int id = getpid();
  MPI_Bcast(&id, 1, MPI_INT, 0, MPI_COMM_WORLD);
  const std::string path = testing::TempDir() + "qhl-api-" + std::to_string(id) + ".h5";
  const qhl::Job job =
      qhl::Job::load(QHL_SOURCE_DIR "/jobs/quickstart.toml").set("stop.experiments", "6");
  qhl::Learner first(job, MPI_COMM_WORLD);
  first.step();
  first.save(path);
  EXPECT_THROW(first.save(path), qhl::Error);
  qhl::Learner second(job, MPI_COMM_WORLD);
  second.resume(path);
  while (first.step()) EXPECT_TRUE(second.step());
  EXPECT_EQ(second.mean(), first.mean());
  if (world_rank() == 0) std::filesystem::remove(path);
}

}  // namespace
