// The conformance suite for formulas, controls, pulses, latents and Lindblad noise.
#include <fstream>
#include <nlohmann/json.hpp>

#include "io/data_file.hpp"
#include "likelihood/conformance.hpp"
#include "likelihood/log_likelihood.hpp"
#include "likelihood/obvious.hpp"

namespace qhl::test {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;
using testing::ThrowsMessage;

Experiment setting(double time, const std::string& prepare, const std::string& measure) {
  return {time, prepare, measure, 1, {}, {}};
}

TEST(RealDevices, MatchTheQutipReference) {
  std::ifstream file(QHL_SOURCE_DIR "/../shared/reference/open_systems.json");
  if (!file) GTEST_SKIP() << "../shared/reference/open_systems.json is absent";
  const auto reference = nlohmann::json::parse(file);
  std::vector<Case> cases;
  for (const auto& entry : reference["cases"]) {
    const JobSpec job = job_from(entry["job"]);
    Case& each = cases.emplace_back();
    each.model = job.model;
    each.experiment =
        read_plan(decode_text("plan", entry["record"].dump()), job.model, {}, RandomKey(1))
            .rows.at(0)
            .experiment;
    for (const auto& truth : job.device.truth) each.x.push_back(truth.value().a);
    for (const std::string& outcome : all_outcomes(each.experiment.measure))
      each.expected.push_back(entry["probabilities"][outcome]);
  }
  on_every_vector_width([&] {
    auto served = check_kernels(cases, 1e-8);
    EXPECT_EQ(served["lindblad"], cases.size());
    for (const char* name : {"idle", "driven", "dense"}) EXPECT_GE(served[name], 6) << name;
  });
}

// Idle, closed or anything; with a random selection of all that such a model can have.
class RandomDevice {
 public:
  explicit RandomDevice(std::uint64_t seed)
      : random_(RandomKey(seed)),
        idle_(seed % 3 == 0),
        closed_(seed % 3 == 1),
        qubits_(seed % 7 == 0 ? 3 : 1 + static_cast<int>(random_.below(2))) {}

  Model model() {
    std::string h = "'(a + 0.3 * u) * Z{i}'";
    if (qubits_ > 1) h += some(3, ", 'b * N{i} N{j}'");
    if (!idle_) {
      h += some(2, ", 'b * w / 2 * X{i}'") + some(1, ", 'a * w^2 / 3 * Y0'") +
           some(1, ", 'c * exp(-((t - duration / 2) / (0.3 + b^2))^2) * cos(3 * t) * X0'");
      if (qubits_ > 1)
        h += some(2, ", 'c * (Raise0 Lower1 + Lower0 Raise1)'") + some(1, ", 'a * X0 Y1'");
    }
    std::string laws;
    if (const std::uint64_t kind = random_.below(qubits_ == 3 ? 2 : 5); kind == 1) {
      h += ", 'c * s{i} * Z{i}'";
      laws = "[model.latent]\n's{i}' = { choice = [-1, 0.5], weights = [0.25, 0.75] }\n";
    } else if (kind > 2) {
      h += kind == 3 ? ", 'c * s / 4 * Z{i}'" : ", 'c * s / 3 * Z0'";
      laws = "[model.latent]\ns = { normal = [0.2, 0.7] }\n";
    }
    const std::string pair = qubits_ == 1 ? "Z0" : (idle_ ? "N0 N1" : "X0 Z1");
    std::string job = fmt::format(
        "[model]\nqubits = {}\ncontrols = ['u', 'w']\nhamiltonian = [{}, '(b + c + w) / 9 * Z0']\n",
        qubits_, h);
    job += some(1, "before = ['(2 + a) * " + pair + "', 'u * Z{i}']\n");
    job += some(1, idle_ ? "after = ['c * " + pair + "']\n"
                         : "after = ['u * X{i} + b * Y{i} + 0.4 * Z0'" +
                               some(2, ", 'c * " + pair + "'") + "]\n");
    job += laws + "[prior]\n";
    for (const char* name : {"a", "b", "c"})
      job += fmt::format("{} = {{ uniform = [-1, 1] }}\n", name);
    job += "[noise]\n" + some(2, "readout_0to1 = '0.02 + 0.01 * duration'\n") +
           some(1, "time_offset = { uniform = [-0.3, 0.3] }\n") + some(1, "decay_rate = 0.1\n");
    per_qubit_readout_ = random_.below(2) == 0;
    if (per_qubit_readout_) job += "'readout_1to0_{i}' = { uniform = [0, 0.2] }\n";
    if (closed_) return job_from(job).model;
    job += some(3, "'t1_{i}' = { uniform = [2, 5] }\n") + some(2, "t2 = { uniform = [1, 3] }\n") +
           some(2, "'preparation_error_{i}' = { uniform = [0, 0.2] }\n");
    if (!idle_) {
      job +=
          some(2,
               "jumps = [{ rate = '0.1 * w^2', operator = 'Raise{i}' }, { rate = 0.2, operator = "
               "'cos(a) * Lower0 + b * " +
                   pair + "' }]\n");
    }
    return job_from(job).model;
  }

  Experiment experiment(const Model& model) {
    Experiment result = setting(0.4 + random_.uniform(), letters("01+-rl"), letters("XYZ"));
    if (qubits_ > 1 && random_.below(3) == 0) result.measure[random_.below(qubits_)] = 'I';
    if (!idle_ && !per_qubit_readout_ && random_.below(3) == 0) result.measure = kEcho;
    if (!idle_ && random_.below(6) == 0) set_prepare(result, model, kRandom, RandomKey(random_()));
    result.controls = {{"u", {random_.uniform()}}, {"w", {2 * random_.uniform()}}};
    if (!idle_ && random_.below(3) > 0)
      result.controls["w"].points = {
          {0.1, 0}, {0.3, 2}, {0.6, 2}, {0.6, 1}, {result.time + 0.1, -1}};
    for (const double share : {0.3, 0.9, 1.0}) {
      if (random_.below(4) == 0)
        result.pauli_pulses.push_back({share * result.time, letters("IXYZ")});
    }
    if (random_.below(3) == 0) result.inversion = {0.3, -0.6, 0.5};
    return result;
  }

 private:
  std::string some(std::uint64_t quarters, const std::string& text) {
    return random_.below(4) < quarters ? text : "";
  }
  std::string letters(std::string_view alphabet) {
    std::string text;
    for (int q = 0; q < qubits_; ++q) text += alphabet[random_.below(alphabet.size())];
    return text;
  }

  RandomStream random_;
  bool idle_;
  bool closed_;
  int qubits_;
  bool per_qubit_readout_ = false;
};

TEST(RealDevices, MatchSmallStepsOfTheMasterEquationOnRandomModels) {
  std::vector<Case> cases;
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    RandomDevice device(seed);
    Case& each = cases.emplace_back();
    each.model = device.model();
    each.experiment = device.experiment(each.model);
    each.x = each.model.prior.draw(RandomKey(seed));
    each.expected = obvious::open_probabilities(each.model, each.experiment, each.x);
  }
  on_every_vector_width([&] {
    auto served = check_kernels(cases, 1e-7);
    EXPECT_EQ(served["lindblad"], cases.size());
    for (const char* name : {"idle", "driven"}) EXPECT_GE(served[name], 50) << name;
  });
}

// Scans in time, branches of a waveform, repeated pulses and other bases of the same evolution.
TEST(RealDevices, RecordsGiveTheSameTogetherAsAlone) {
  for (std::uint64_t seed = 200; seed < 260; ++seed) {
    RandomDevice device(seed);
    const Simulator simulator(device.model());
    const Model model = RandomDevice(seed).model();
    std::vector<Experiment> experiments;
    for (int kind = 0; kind < 3; ++kind) {
      const Experiment first = device.experiment(model);
      for (int k = 0; k < 24; ++k) {
        Experiment& next = experiments.emplace_back(first);
        next.time += 0.1 * (k - k % 2);
        if (k % 2 == 1) next.measure = device.experiment(model).measure;
        auto& points = next.controls["w"].points;
        if (kind == 1 && !points.empty())
          points = {{0, 0}, {0.1, 2}, {next.time - 0.2, 2}, {next.time - 0.1, 0}};
        if (kind == 2 && !next.pauli_pulses.empty()) next.pauli_pulses.back().time = next.time;
      }
    }
    std::vector<Question> questions;
    questions.reserve(experiments.size());
    for (const Experiment& experiment : experiments) questions.push_back({&experiment, {}});
    const std::vector<double> x = model.prior.draw(RandomKey(seed));
    const auto together = simulator.probabilities(questions, x);
    for (std::size_t k = 0; k < experiments.size(); ++k) {
      ASSERT_THAT(together[k],
                  Pointwise(DoubleNear(4e-9), simulator.probabilities(experiments[k], {}, x)))
          << "seed " << seed << ", record " << k;
    }
  }
}

Model blockaded_atoms(int atoms) {
  return job_from(
             fmt::format(
                 "[model]\nqubits = {}\ncontrols = ['omega']\nhamiltonian = ['gain * omega / 2 * "
                 "X{{i}} - offset * N{{i}}', '900 * gain * N{{i}} N{{j}}']\n[prior]\n"
                 "gain.uniform = [0.98, 1.02]\noffset.uniform = [-3, 3]",
                 atoms))
      .model;
}

// From the ground state the exponential integrator is at work; from + it must give way.
TEST(RealDevices, AStiffSystemIsWithinEveryTolerance) {
  const Model model = blockaded_atoms(4);
  const Simulator driven(model, "driven");
  const Simulator other(model, "lindblad");
  const std::vector<double> x = {1.01, 1.7};
  for (const char* prepare : {"0000", "1001", "++++"}) {
    Experiment experiment = setting(1.1, prepare, "ZZXZ");
    experiment.controls["omega"].points = {{0, 0}, {0.1, 6}, {0.9, 6}, {0.9, 3}, {1.1, 0}};
    const std::vector<double> expected = other.probabilities(experiment, {}, x);
    const Question question{&experiment, {}};
    on_every_vector_width([&] {
      for (const double tolerance : {1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-8}) {
        driven.answer({&question, 1}, x, {{tolerance}},
                      [&](std::size_t, std::span<const double> found) {
                        EXPECT_THAT(std::vector(found.begin(), found.end()),
                                    Pointwise(DoubleNear(2 * tolerance), expected))
                            << prepare;
                      });
      }
    });
  }
}

TEST(RealDevices, AShortPulseInALongRecordIsNotSteppedOver) {
  const Model model = job_from(
                          "[model]\nqubits = 1\nhamiltonian = 'area / 2 / 0.05 / sqrt(pi) * "
                          "exp(-((t - 37.3) / 0.05)^2) * X0'\n"
                          "[prior]\narea.uniform = [0, 3]")
                          .model;
  for (const char* kernel : {"driven", "lindblad"}) {
    EXPECT_NEAR(Simulator(model, kernel).probabilities(setting(100, "0", "Z"), {"1"}, {2})[0],
                std::pow(std::sin(1), 2), 1e-8);
  }
}

TEST(RealDevices, ADrivenQubitReachesItsSteadyStateAfterABillionTurns) {
  const Model model =
      job_from(
          "[model]\nqubits = 1\nhamiltonian = 'omega / 2 * X0'\n[prior]\nomega.uniform = [0, 3]\n"
          "[noise]\nt1 = 2\nt2 = 1")
          .model;
  const double saturation = 1.5 * 1.5 * 2 * 1;
  EXPECT_NEAR(Simulator(model).probabilities(setting(4e9, "0", "Z"), {"1"}, {1.5})[0],
              saturation / (1 + saturation) / 2, 1e-9);
}

// The middle qubit of three sees the same as any inner qubit of a long line.
TEST(RealDevices, IdleQubitsHaveAClosedFormAtAnySize) {
  const auto line = [](int qubits) {
    return job_from(fmt::format("[model]\nqubits = {}\nhamiltonian = ['(d + 0.3 * s{{i}}) * "
                                "N{{i}}', 'zz * N{{i}} N{{j}}']\n"
                                "[model.latent]\n's{{i}}' = {{ choice = [-1, 1] "
                                "}}\n[prior]\nd.uniform = [0, 1]\n"
                                "zz.uniform = [0, 1]\n[noise]\nt1 = 3\nt2 = 2",
                                qubits))
        .model;
  };
  Experiment wide = setting(1.5, std::string(400, '+'), std::string(400, 'I'));
  wide.measure.replace(200, 2, "YZ");
  wide.pauli_pulses = {{0.5, std::string(400, 'X')}};
  Experiment small = setting(1.5, "+++", "IYZ");
  small.pauli_pulses = {{0.5, "XXX"}};
  const Simulator simulator(line(400));
  EXPECT_EQ(simulator.effort(wide).kernel, "idle");
  EXPECT_THAT(simulator.probabilities(wide, {}, {0.4, 0.9}),
              Pointwise(DoubleNear(1e-8), obvious::open_probabilities(line(3), small, {0.4, 0.9})));
}

TEST(RealDevices, QubitsThatDoNotInteractAreSeparateSystems) {
  const auto apart = [](int qubits) {
    return job_from(
               fmt::format("[model]\nqubits = {}\nhamiltonian = 'omega / 2 * X{{i}}'\n[prior]\n"
                           "omega.uniform = [0, 3]\n[noise]\nt1 = 3",
                           qubits))
        .model;
  };
  const double one = obvious::open_probabilities(apart(1), setting(2, "0", "Z"), {1.2})[1];
  const Simulator simulator(apart(60));
  Experiment experiment = setting(2, std::string(60, '0'), std::string(60, 'Z'));
  EXPECT_NEAR(
      simulator.probabilities(experiment, {std::string(60, '1')}, {1.2})[0] / std::pow(one, 60), 1,
      1e-6);
  experiment.shots = 50;
  RandomStream random(RandomKey(1));
  double ones = 0;
  for (const auto& [outcome, count] : simulator.draw_shots(experiment, {1.2}, random))
    ones += static_cast<double>(std::ranges::count(outcome, '1') * count);
  EXPECT_NEAR(ones, 3000 * one, 4 * std::sqrt(3000 * one * (1 - one)));
}

// A coupling that is pinned at 0 keeps the qubits in one system, and leaves the answer a product.
TEST(RealDevices, SevenOpenAndSixteenDrivenQubitsAreInReach) {
  for (const auto& [qubits, noise, kernel] :
       {std::tuple(7, "t1 = 3", "lindblad"), std::tuple(16, "", "driven")}) {
    const auto model = [noise = noise](int count) {
      return job_from(fmt::format("[model]\nqubits = {}\ncontrols = ['w']\nhamiltonian = ['g * w * "
                                  "X{{i}}', 'v * N{{i}} N{{j}}']\n"
                                  "[prior]\ng.uniform = [0, 1]\nv = 0\n[noise]\n{}",
                                  count, noise))
          .model;
    };
    const auto ramp = [](int count) {
      Experiment experiment = setting(0.5, std::string(count, '0'), std::string(count, 'Y'));
      experiment.controls["w"].points = {{0, 0}, {0.5, 1}};
      return experiment;
    };
    const Simulator simulator(model(qubits));
    EXPECT_EQ(simulator.effort(ramp(qubits)).kernel, kernel);
    const double pair = obvious::open_probabilities(model(2), ramp(2), {0.7, 0})[3];
    EXPECT_NEAR(simulator.probabilities(ramp(qubits), {std::string(qubits, '1')}, {0.7, 0})[0] /
                    std::pow(pair, qubits / 2.0),
                1, 1e-5);
    const int more = qubits + 1;
    EXPECT_THAT([&] { static_cast<void>(Simulator(model(more)).effort(ramp(more))); },
                ThrowsMessage<Error>(HasSubstr(fmt::format("is limited to {}", qubits))));
  }
}

TEST(RealDevices, ANormalLatentGivesAGaussianDecayHoweverFarItSpreads) {
  const Model model =
      job_from(
          "[model]\nqubits = 1\nhamiltonian = '(omega + s) / 2 * X0'\n[model.latent]\n"
          "s.normal = [0, 0.5]\n[prior]\nomega.uniform = [0, 3]")
          .model;
  const Simulator simulator(model);
  for (const double time : {0.1, 2.0, 7.0, 60.0, 3000.0}) {
    EXPECT_NEAR(simulator.probabilities(setting(time, "0", "Z"), {"1"}, {2})[0],
                (1 - std::cos(2 * time) * std::exp(-time * time / 8)) / 2, 2e-9);
  }
  EXPECT_THAT([&] { static_cast<void>(simulator.effort(setting(1e6, "0", "Z"))); },
              ThrowsMessage<Error>(HasSubstr("averaging over the latents")));
  EXPECT_TRUE(simulator.can_run(setting(simulator.longest_time(setting(1, "0", "Z")), "0", "Z")));
}

TEST(RealDevices, AWaveformIsRefusedWhereOneNumberIsNeeded) {
  const Simulator simulator(
      job_from("[model]\nqubits = 1\ncontrols = ['w']\nhamiltonian = 'g * Z0'\nafter = ['w * X0']\n"
               "[prior]\ng.uniform = [0, 1]")
          .model);
  Experiment experiment = setting(1, "0", "Z");
  experiment.controls["w"].points = {{0, 0}, {1, 1}};
  EXPECT_THAT(
      [&] { static_cast<void>(simulator.effort(experiment)); },
      ThrowsMessage<Error>(HasSubstr("job.toml:5:11: model.after: the coefficient has one value")));
}

TEST(RealDevices, AFormulaWithoutAValueInAFarTailRulesOnlyThatHypothesisOut) {
  const Simulator simulator(
      job_from("[model]\nqubits = 1\nhamiltonian = 'sqrt(g) * X0'\n[prior]\ng.normal = [10, 1]")
          .model);
  Rows block(kBlock, 9);
  block[1] = -1;
  Spectra spectra;
  Row out;
  simulator.compile(setting(1, "0", "Z"), {"0"})({block.data(), 8, &spectra}, {out.data()});
  EXPECT_NEAR(out[0], std::pow(std::cos(3), 2), 1e-12);
  EXPECT_EQ(out[1], 0);
}

TEST(RealDevices, TheGraphChainHasItsPublishedDeviance) {
  const std::string folder = QHL_SOURCE_DIR "/../shared/data/graph_chain/";
  std::ifstream file(folder + "reference.json");
  if (!file) GTEST_SKIP() << "../shared/data/graph_chain is absent";
  const auto reference = nlohmann::json::parse(file);
  const JobSpec job = job_from(read_text_file(folder + "job.toml").text);
  std::vector<double> x;
  for (const std::string& name : job.model.parameters.names())
    x.push_back(reference[name]["fit"][0]);
  const Simulator simulator(job.model);
  double deviance = 0;
  for (const Record& record :
       read_data({read_text_file(folder + "counts.csv")}, job.model, {"+++", "XXX"}).records) {
    const auto chances = simulator.probabilities(record.experiment, outcomes_of(record.counts), x);
    auto chance = chances.begin();
    for (const auto& entry : record.counts) {
      const auto count = static_cast<double>(entry.second);
      deviance +=
          2 * count * std::log(count / (static_cast<double>(record.experiment.shots) * *chance++));
    }
  }
  RecordProperty("deviance", std::to_string(deviance));
  EXPECT_NEAR(deviance, 1463.5, 1);
}

}  // namespace
}  // namespace qhl::test
