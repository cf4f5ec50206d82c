#include "assess/certificate.hpp"

#include "assess/exclusion.hpp"
#include "base/statistics.hpp"
#include "jobs.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

// One coupling that should be 0.25, and is measured without inversion: its sign cannot be told.
struct OneCoupling {
  JobSpec job = line_job(2, "certify = { target = 0.25, tolerance = 0.01 }");
  CertifyOptions options = job.certify.value();
  Simulator simulator{job.model};

  [[nodiscard]] Record measure(double time, std::uint64_t shots, double truth,
                               RandomStream& random) const {
    const Experiment experiment{time, "++", "XX", shots, {}, {}};
    return {experiment, simulator.draw_shots(experiment, {truth}, random), ""};
  }
  [[nodiscard]] std::vector<Record> scan(double truth) const {
    RandomStream random(RandomKey(1));
    std::vector<Record> records;
    for (int time = 1; time <= 12; ++time) records.push_back(measure(time, 500, truth, random));
    return records;
  }
  [[nodiscard]] Cloud cloud_about(double centre, double width) const {
    Cloud cloud(Communicator(), job.smc.particles, 1);
    cloud.draw_from(Prior({Marginal::normal(centre, width)}), RandomKey(2));
    return cloud;
  }
  [[nodiscard]] Draws draws_about(double centre, double width) const {
    return draw(cloud_about(centre, width), kBlock, RandomKey(3));
  }

  // As if a fit had ended with all its particles near `centre`.
  [[nodiscard]] Certificate judge(const std::vector<Record>& records, double centre,
                                  const std::string& obstacle = "") const {
    const Cloud cloud = cloud_about(centre, 3e-4);
    Sampler sampler({&job.model, {&simulator, nullptr}, {}, job.smc, RandomKey(4), true},
                    Communicator());
    SamplerState state;
    state.exponents = {records.size(), records.size()};
    state.moments = moments(cloud, {centre});
    sampler.restore(state, records) = cloud;
    const BestFit best =
        best_fit(simulator, job.model.prior, records, draws_about(centre, 3e-4), {});
    const FitTest test = test_best_fit(simulator, records, best.x, best.fitted, Communicator());
    return certify({&job.model, &simulator, &sampler, nullptr, nullptr, RandomKey(5), {}}, options,
                   {test, best, obstacle});
  }
};

TEST(Certificate, PassesAGoodDeviceAndFailsABadOne) {
  const OneCoupling lab;
  EXPECT_EQ(lab.judge(lab.scan(0.253), 0.253).verdict, Verdict::pass);
  EXPECT_EQ(lab.judge(lab.scan(0.27), 0.27).verdict, Verdict::fail);
}

TEST(Certificate, GivesNoVerdictPastAnObstacle) {
  const OneCoupling lab;
  for (const double truth : {0.253, 0.27}) {
    const Certificate certificate = lab.judge(lab.scan(truth), truth, "not converged");
    EXPECT_EQ(certificate.verdict, Verdict::undecided);
    EXPECT_EQ(certificate.reason, "not converged");
  }
}

TEST(Certificate, FailsNoGoodDeviceWhosePeakThePosteriorHasLost) {
  const OneCoupling lab;
  const std::vector<Record> records = lab.scan(0.253);
  const Certificate mirrored = lab.judge(records, -0.253);
  EXPECT_EQ(mirrored.probability, 0);
  EXPECT_EQ(mirrored.verdict, Verdict::undecided);
  // On a lesser peak the model does not fit either, and that is not the device's fault.
  EXPECT_EQ(lab.judge(records, 0.45).verdict, Verdict::undecided);
}

TEST(Certificate, FailsADeviceThatNoValueExplains) {
  const OneCoupling lab;
  std::vector<Record> records = lab.scan(0.253);
  records[2].counts = {{"00", 500}};
  const Certificate certificate = lab.judge(records, 0.253);
  EXPECT_EQ(certificate.verdict, Verdict::fail);
  EXPECT_THAT(certificate.reason, testing::HasSubstr("reject the model"));
}

TEST(ToleranceBox, FindsTheOneFringeOfManyThatExplainsTheData) {
  const OneCoupling lab;
  RandomStream random(RandomKey(6));
  constexpr double kTruth = 0.24372;
  std::vector<Record> records;
  for (const double time : {9001.0, 13003.0, 17011.0, 29009.0})  // 60 to 180 fringes in the box
    records.push_back(lab.measure(time, 30, kTruth, random));
  const Rivals rivals = ToleranceBox(lab.job.model.prior, lab.options)
                            .rivals(lab.simulator, records, lab.draws_about(0.4, 1e-6),
                                    {100, HUGE_VAL, RandomKey(7), {}});
  EXPECT_GE(rivals.highest(),
            log_likelihoods(lab.simulator, records, lab.draws_about(kTruth, 1e-12))[0]);
  EXPECT_THAT(rivals.draws.values_of(0), testing::Each(testing::DoubleNear(0.25, 0.01 + 1e-15)));
}

// Ville's inequality needs nothing more of the forecasts.
TEST(Wager, MakesForecastsThatAddUpToOneWhateverItHasSeen) {
  const OneCoupling lab;
  const Draws typical = lab.draws_about(0.3, 0.02);
  const Outcomes outcomes = all_outcomes("XX");
  Wager wager;
  for (const char* seen : {"00", "01", "01", "11"}) {
    double total = 0;
    for (std::size_t shots = 0; shots < 64; ++shots) {  // all sequences of three
      Record record{{4, "++", "XX", 3, {}, {}}, {}, ""};
      for (const std::size_t shift : {0, 2, 4}) ++record.counts[outcomes[shots >> shift & 3]];
      Wager next = wager;
      next.enter(lab.simulator, record, 0, typical, RandomKey(8));
      total += std::exp(next.log_forecast - wager.log_forecast);
    }
    EXPECT_NEAR(total, 1, 1e-12);
    wager.enter(lab.simulator, {{4, "++", "XX", 1, {}, {}}, {{seen, 1}}, ""}, 0, typical,
                RandomKey(9));
  }
}

// The device is on the edge of its tolerance, and is measured until the data look bad.
TEST(Exclusion, HoldsItsRiskWhenDataAreAddedUntilTheyLookBad) {
  const OneCoupling lab;
  const Prior& prior = lab.job.model.prior;
  const Prior inside = ToleranceBox(prior, lab.options).prior();
  constexpr double kRisk = 0.05;
  constexpr int kDevices = 200;
  const Draws start = lab.draws_about(0.255, 1e-4);
  const auto share_excluded = [&](double truth) {
    double excluded = 0;
    for (int device = 0; device < kDevices; ++device) {
      RandomStream random((RandomKey(device)));
      std::vector<Record> records;
      double most = -HUGE_VAL;
      for (std::uint64_t shots = 100; shots < 1'000'000; shots *= 2) {
        records.push_back(lab.measure(3, shots, truth, random));
        most = std::max(most,
                        Exclusion(prior, lab.options)
                            .log_evidence(lab.simulator, records,
                                          best_fit(lab.simulator, prior, records, start, {}),
                                          best_fit(lab.simulator, inside, records, start, {}), {}));
      }
      excluded += most >= -std::log(kRisk) ? 1 : 0;
    }
    return excluded / kDevices;
  };
  EXPECT_LE(share_excluded(0.26), kRisk);
  EXPECT_EQ(share_excluded(0.262), 1);  // 15 standard deviations out, in the end
}

TEST(Exclusion, HoldsItsRiskWhenTheFitIsTestedAfterEveryRecord) {
  constexpr double kRisk = 0.05;
  constexpr int kWalks = 500;
  double rejected = 0;
  for (int walk = 0; walk < kWalks; ++walk) {
    RandomStream random((RandomKey(walk)));
    double excess = 0;
    double most = -HUGE_VAL;
    for (std::size_t records = 1; records <= 500; ++records) {
      excess += random.normal();
      most =
          std::max(most, log_evidence_of_misfit(normal_cdf(-excess / std::sqrt(records)), records));
    }
    rejected += most >= -std::log(kRisk) ? 1 : 0;
  }
  EXPECT_LE(rejected / kWalks, kRisk);
  EXPECT_GT(log_evidence_of_misfit(1e-7, 500), -std::log(0.005));
}

}  // namespace
}  // namespace qhl::test
