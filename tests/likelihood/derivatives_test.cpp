#include "likelihood/derivatives.hpp"

#include "jobs.hpp"
#include "likelihood/simulator.hpp"

namespace qhl::test {
namespace {

// The documented accuracy, as a share of the parameter's own information.
constexpr double kDerivativeDigits = 1e-4;

// Says that it shares work, and errs by a constant that differs between groups of 8 lanes, as an
// integrator may.
class GroupedErrors : public Simulator {
 public:
  using Simulator::Simulator;
  [[nodiscard]] bool shares_work() const override { return true; }
  [[nodiscard]] std::vector<Scan> compile_all(std::span<const Question> questions,
                                              Precision precision) const override {
    std::vector<Scan> scans = Simulator::compile_all(questions, precision);
    for (Scan& scan : scans) {
      std::size_t rows = 0;
      for (const std::size_t q : scan.questions) rows += questions[q].rows();
      scan.circuit = [exact = scan.circuit, rows](const Batch& batch, Output out) {
        exact(batch, out);
        for (std::size_t k = 0; k < rows * batch.count; ++k)
          out.row(k / batch.count)[k % batch.count] *= k % batch.count / 8 % 2 == 0 ? 1 : 1 + 1e-7;
      };
    }
    return scans;
  }
};

std::vector<Record> scan_of(const Likelihood& likelihood, const Model& model,
                            Experiment experiment) {
  RandomStream random(RandomKey(3));
  std::vector<Record> records;
  for (const double time : {0.4, 1.1, 2.3}) {
    experiment.time = time;
    records.push_back({experiment,
                       likelihood.draw_shots(experiment, model.prior.draw(RandomKey(4)), random),
                       ""});
  }
  return records;
}

// By central differences of one hypothesis at a time.
Slope obvious_slope(const Likelihood& likelihood, const Prior& prior,
                    std::span<const Record> records, const std::vector<double>& x, bool expected) {
  constexpr double kStep = 1e-5;
  const std::size_t d = prior.free().size();
  Slope slope{0, std::vector<double>(d), std::vector<double>(d * d)};
  for (const Record& record : records) {
    const Outcomes outcomes =
        expected ? all_outcomes(record.experiment.measure) : outcomes_of(record.counts);
    const auto chances = [&](std::size_t p, double step) {
      std::vector<double> moved = x;
      moved[p] += step;
      return likelihood.probabilities(record.experiment, outcomes, moved);
    };
    const std::vector<double> here = chances(0, 0);
    std::vector<std::vector<double>> scores;
    for (const std::size_t p : prior.free()) {
      const std::vector<double> below = chances(p, -kStep);
      std::vector<double>& score = scores.emplace_back(chances(p, kStep));
      for (std::size_t k = 0; k < here.size(); ++k)
        score[k] = (score[k] - below[k]) / (2 * kStep * here[k]);
    }
    for (std::size_t k = 0; k < here.size(); ++k) {
      const auto seen = record.counts.find(outcomes[k]);
      const double count = seen == record.counts.end() ? 0 : static_cast<double>(seen->second);
      const double weight =
          expected ? here[k] * static_cast<double>(record.experiment.shots) : count;
      slope.value += count * std::log(here[k]);
      for (std::size_t a = 0; a < d; ++a) slope.gradient[a] += count * scores[a][k];
      for (std::size_t j = 0; j < d * d; ++j)
        slope.information[j] += weight * scores[j / d][k] * scores[j % d][k];
    }
  }
  return slope;
}

void expect_slopes(const Likelihood& likelihood, const Prior& prior,
                   const std::vector<Record>& records) {
  std::vector<std::vector<double>> points;
  for (std::uint64_t k = 0; k < 20; ++k) points.push_back(prior.draw(RandomKey(k)));
  const std::size_t d = prior.free().size();
  for (const bool expected : {true, false}) {
    const Derivatives derivatives(likelihood, prior, records, {{}, expected ? HUGE_VAL : 0});
    const std::vector<Slope> slopes = derivatives.leading(2).at(points);
    for (const std::size_t k : {0, 7, 19}) {
      const Slope right =
          obvious_slope(likelihood, prior, std::span(records).first(2), points[k], expected);
      const auto root = [&](std::size_t a) { return std::sqrt(1 + right.information[a * d + a]); };
      EXPECT_NEAR(slopes[k].value, right.value, 1e-3);
      for (std::size_t a = 0; a < d; ++a) {
        EXPECT_NEAR(slopes[k].gradient[a], right.gradient[a],
                    kDerivativeDigits * (std::abs(right.gradient[a]) + 10 * root(a)));
      }
      for (std::size_t j = 0; j < d * d; ++j) {
        EXPECT_NEAR(slopes[k].information[j], right.information[j],
                    kDerivativeDigits * root(j / d) * root(j % d));
      }
    }
  }
}

const std::string kLearnedNoise =
    "noise = { readout_0to1.uniform = [0.01, 0.1], readout_1to0.uniform = [0.01, 0.1], "
    "decay_rate.uniform = [0.01, 0.3], depolarizing.log_uniform = [0.01, 0.1], "
    "time_offset.normal = [0.1, 0.01] }\n";

TEST(Derivatives, MatchCentralDifferencesWithEveryKernel) {
  const JobSpec job = line_job(5, kLearnedNoise + "prior.J1_2 = 0.2");
  const Experiment experiment{1, "+++++", "XXXXX", 100, {}, {}};
  const std::vector<Record> records = scan_of(Simulator(job.model), job.model, experiment);
  on_every_vector_width([&] {
    for (const std::string& name : kKernelNames) {
      SCOPED_TRACE(name);
      expect_slopes(Simulator(job.model, name), job.model.prior, records);
    }
  });
}

TEST(Derivatives, MatchCentralDifferencesOnRealDevices) {
  const std::string latent = "[model.latent]\ns.normal = [0, 1]\n";
  const std::string open =
      "t1.uniform = [3, 6]\nt2.uniform = [2, 4]\npreparation_error.uniform = [0.01, 0.1]";
  for (const auto& [term, noise, kernel] :
       {std::tuple("g * Z0", open, "idle"), std::tuple("g * w * X{i}", std::string(), "driven"),
        std::tuple("g * w * X{i}", open, "lindblad")}) {
    const JobSpec job = job_from(
        fmt::format("[model]\nqubits = 2\ncontrols = ['w']\nhamiltonian = ['{}', '(g^2 + spread * "
                    "s + w) * N0', 'zz * N0 N1']\n"
                    "before = ['phase * Z1']\n{}[prior]\ng.uniform = [0.5, 1]\nzz.uniform = [1, "
                    "2]\nspread.uniform = [0.1, 0.3]\n"
                    "phase.normal = [0, 0.2]\n[noise]\nreadout_0to1_1.uniform = [0.01, 0.1]\n{}",
                    term, latent, noise));
    Experiment experiment{1, "+r", "XY", 100, {}, {}, {{"w", {0.7}}}, {{0.3, "XY"}}};
    if (kernel != std::string("idle"))
      experiment.controls["w"].points = {{0, 0}, {0.5, 1}, {2, 0.3}};
    const Simulator simulator(job.model);
    SCOPED_TRACE(kernel);
    ASSERT_EQ(simulator.effort(experiment).kernel, kernel);
    expect_slopes(simulator, job.model.prior, scan_of(simulator, job.model, experiment));
  }
}

TEST(Derivatives, SubtractOnlyLanesThatAnIntegratorStepsTogether) {
  for (const int qubits : {2, 3, 5}) {
    const JobSpec job = line_job(qubits, qubits == 3 ? "noise.depolarizing = 0.1" : kLearnedNoise);
    const GroupedErrors likelihood(job.model);
    const Experiment experiment{
        1, std::string(qubits, '+'), "Y" + std::string(qubits - 1, 'X'), 100, {}, {}};
    expect_slopes(likelihood, job.model.prior, scan_of(likelihood, job.model, experiment));
  }
}

// With p = cos^2(w t / 2), a shot has the information t^2 at any w, even where p is 0 or 1.
TEST(Derivatives, OfARamseyFringeHaveTheirClosedFormsAtAnyScale) {
  for (const auto& [centre, time] : {std::pair(0.0, 1.0), {0.0, 1e9}, {3e4, 100.0}}) {
    const double reach = 2 / time;
    const JobSpec job = job_from(
        fmt::format("model = {{ qubits = 1, terms.w = '0.5 Z0' }}\nprior.w.uniform = [{}, {}]",
                    centre, centre + reach));
    const Simulator simulator(job.model);
    const std::vector<Record> records = {{{time, "+", "X", 10, {}, {}}, {{"0", 7}, {"1", 3}}, ""}};
    const std::vector<std::vector<double>> points = {{centre + reach / 3}, {centre + reach}};
    const std::vector<Slope> slopes = Derivatives(simulator, job.model.prior, records).at(points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double tangent = std::tan(points[k][0] * time / 2);
      EXPECT_NEAR(slopes[k].gradient[0] / time, 3 / tangent - 7 * tangent, 1e-2);
      EXPECT_NEAR(slopes[k].information[0] / (time * time), 10, 1e-2);
    }
  }
}

TEST(Derivatives, ReachMoreParametersThanABatchHasLanes) {
  const JobSpec job = line_job(140);
  const Simulator simulator(job.model);
  const Experiment experiment{2, std::string(140, '+'), std::string(140, 'X'), 1, {}, {}};
  const std::vector<Record> records = {{experiment, {{std::string(140, '0'), 1}}, ""}};
  const std::vector<std::vector<double>> points = {job.model.prior.draw(RandomKey(1))};
  const Slope slope = Derivatives(simulator, job.model.prior, records).at(points, 0)[0];
  for (std::size_t p = 0; p < 139; ++p)
    EXPECT_NEAR(slope.gradient[p], -4 * std::tan(2 * points[0][p]), 1e-4);
}

TEST(Derivatives, ABlurLeavesThePeakWhereCountsAreTheirExpectation) {
  const JobSpec job = line_job(2);
  const Simulator simulator(job.model);
  const double coupling = std::asin(0.1) / 2;
  const std::vector<Record> records = {
      {{2, "++", "XX", 1000, {}, {}}, {{"00", 990}, {"11", 10}}, ""}};
  const Derivatives derivatives(simulator, job.model.prior, records);
  const std::vector<Slope> slopes =
      derivatives.at(std::vector<std::vector<double>>{{coupling}, {0}}, 0.1);
  EXPECT_NEAR(slopes[0].gradient[0], 0, 1e-6 * slopes[0].information[0]);
  Row hypotheses{};
  Row values{};
  Spectra spectra;
  derivatives.add_values({hypotheses.data(), 1, &spectra}, 0.1, values.data());
  EXPECT_NEAR(values[0], 1015 * std::log(1.025) + 85 * std::log(0.025), 1e-9);
  EXPECT_NEAR(values[0], slopes[1].value, 1e-9);
}

}  // namespace
}  // namespace qhl::test
