#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numbers>

#include "../model/support.hpp"

namespace qhl::model_test {
namespace {

using test::job_from;

const std::string kAtoms = R"(
[model]
qubits = 3
time_unit = "us"
frequency_unit = "kHz"
controls = ["omega", "phi{i}"]
fixed = "2 Z{i}"
hamiltonian = ["gain * omega / 2 * X{i}", "(d{i} + spread * jitter) * N{i}",
               "c6 / (x{j} - x{i})^6 * N{i} N{j}"]
before = ["kick * N{i} N{j}"]
after = "phi{i} * Y{i}"
[model.terms]
"J{i}_{j}" = "X{i} X{j}"
[model.constants]
step = 2
"x{i}" = [0, 1, "1 + step"]
[model.latent]
jitter = { normal = [0, 1] }
"parity{i}" = { choice = [-1, 1], weights = [1, 3] }
[prior]
default = { uniform = [-1, 1] }
d1 = 0.5
"d{i}" = { uniform = [-2, 2] }
gain = 1
spread = 1
c6 = 1
kick = 1
heating = { uniform = [0, 1] }
[noise]
"t1_{i}" = { log_uniform = [10, 2000] }
t1_2 = 50
t2 = 80
time_offset = { uniform = [0, 1] }
readout_1to0 = 0.25
readout_1to0_2 = "0.01 * {i} + duration / 100"
jumps = [{ rate = "heating", operator = "Raise{i}" }]
[device]
extra = "Z0"
truth = { "d{i}" = 0.25, d0 = 1.5 }
[certify]
target = { default = 1, "d{i}" = 0.5 }
tolerance = { default = 0.1, "J{i}_{j}" = 0.2 }
[risk]
invert = { "d{i}" = 3 }
)";

TEST(JobModel, ParametersComeInOrderWithTheUnitsThatAreEvident) {
  const Parameters parameters = job_from(kAtoms).model.parameters;
  EXPECT_THAT(parameters.names(),
              ElementsAre("J0_1", "J1_2", "gain", "d0", "spread", "d1", "d2", "c6", "kick",
                          "heating", "time_offset", "t1_0", "t1_1"));
  EXPECT_THAT(parameters.units(), ElementsAre("kHz", "kHz", "", "kHz", "kHz", "kHz", "kHz", "", "",
                                              "1/us", "us", "us", "us"));
  EXPECT_EQ(parameters.hamiltonian_size(), 8);
}

TEST(JobModel, PatternsWorkInEveryTableAndAnExactNameWins) {
  const JobSpec job = job_from(kAtoms);
  const Model& model = job.model;
  EXPECT_THAT(model.controls, ElementsAre("omega", "phi0", "phi1", "phi2"));
  ASSERT_EQ(model.physics.latents.size(), 4);
  EXPECT_THAT(model.physics.latents[3].weights, ElementsAre(0.25, 0.75));
  EXPECT_EQ(model.physics.latents[3].mean, 0.5);
  EXPECT_EQ(model.prior[5], Marginal::pinned(0.5));
  EXPECT_EQ(model.prior[6], Marginal::uniform(-2, 2));
  EXPECT_EQ(job.device.truth[3], Marginal::pinned(1.5));
  EXPECT_EQ(job.device.truth[6], Marginal::pinned(0.25));
  EXPECT_THAT(job.certify->target, ElementsAre(1, 1, 1, 0.5, 1, 0.5, 0.5, 1));
  EXPECT_THAT(job.certify->tolerance, ElementsAre(0.2, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1));
  EXPECT_THAT(job.risk.inversion, ElementsAre(0, 0, 0, 3, 0, 3, 3, 0));
  EXPECT_EQ(model.physics.readout_1to0[1].value.value(), 0.25);
  EXPECT_DOUBLE_EQ(value_at(model.physics.readout_1to0[2].value, {}, 5), 0.07);
}

TEST(JobModel, AFrequencyUnitScalesTheHamiltonianAndNothingElse) {
  const JobSpec job = job_from(kAtoms);
  const double radians = 2 * std::numbers::pi * 1e3 * 1e-6;
  const auto weight = [](const Generator& sum, const PauliString& pauli) {
    double total = 0;
    for (const Summand& s : sum) {
      if (s.op.contains(pauli))
        total += s.op.at(pauli) * value_at(s.coefficient, std::vector(13, 3.0), 5);
    }
    return total;
  };
  const Physics& physics = job.model.physics;
  EXPECT_DOUBLE_EQ(weight(physics.hamiltonian, {{0, 'X'}}), 3 * 5 / 2.0 * radians);
  EXPECT_DOUBLE_EQ(weight(physics.hamiltonian, {{0, 'X'}, {1, 'X'}}), 3 * radians);
  EXPECT_DOUBLE_EQ(weight(physics.hamiltonian, {{1, 'Z'}, {2, 'Z'}}), 3 / 64.0 / 4 * radians);
  EXPECT_DOUBLE_EQ(weight(physics.hamiltonian, {{0, 'Z'}}), (2 - 18 / 2.0 - 3 / 4.0) * radians);
  EXPECT_DOUBLE_EQ(job.device.extra.begin()->second, radians);
  EXPECT_DOUBLE_EQ(weight(physics.after, {{2, 'Y'}}), 5);
}

TEST(JobModel, TheResolvedJobIsTheSameJobAndAChangeIsSeen) {
  const JobSpec job = job_from(kAtoms);
  const JobSpec again = job_from(job.resolved);
  EXPECT_EQ(again.resolved, job.resolved);
  EXPECT_EQ(first_difference(job, again), std::nullopt);
  for (const char* change : {"model.constants.step=3", "model.after=X0", "noise.t1_2=60",
                             "model.latent.jitter.normal=[0,2]", "model.frequency_unit=MHz",
                             "noise.jumps=[{rate='heating',operator='X0'}]"}) {
    const JobSpec changed = read_job({"job.toml", kAtoms, "", {parse_override(change)}, 1});
    const std::string key = parse_override(change).key;
    EXPECT_THAT(first_difference(job, changed).value_or(""), StartsWith(key));
  }
}

TEST(JobModel, GraphsHaveGridsAndRanges) {
  const auto edges = [](int qubits, const char* graph) {
    return model_of(fmt::format("model = {{ qubits = {}, graph = {} }}", qubits, graph)).graph;
  };
  EXPECT_EQ(edges(6, "{ grid = [2, 3] }"),
            (Edges{{0, 1}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {4, 5}}));
  EXPECT_EQ(edges(4, "{ range = 2 }"), (Edges{{0, 1}, {0, 2}, {1, 2}, {1, 3}, {2, 3}}));
  EXPECT_EQ(edges(3, "[[2, 0]]"), (Edges{{0, 2}}));
}

TEST(JobModel, LifetimesBecomeJumps) {
  const auto jumps = [](const std::string& noise) {
    return model_of("model.qubits = 1\n[noise]\n" + noise).physics.jumps;
  };
  const std::vector<Jump> both = jumps("t1 = 10\nt2 = 4");
  ASSERT_EQ(both.size(), 2);
  // |0><1| = (X + iY) / 2. Coherence decays at half the first rate and twice the second.
  EXPECT_EQ(both[0].parts.at(0).op, (ComplexOperator{{{{0, 'X'}}, 0.5}, {{{0, 'Y'}}, {0, 0.5}}}));
  EXPECT_EQ(both[0].parts[0].op,
            jumps("jumps = [{ rate = 1, operator = 'Lower0' }]").at(0).parts.at(0).op);
  EXPECT_DOUBLE_EQ(both[0].rate.value(), 0.1);
  EXPECT_DOUBLE_EQ(both[0].rate.value() / 2 + 2 * both[1].rate.value(), 0.25);
  EXPECT_DOUBLE_EQ(2 * jumps("t2 = 4").at(0).rate.value(), 0.25);
  EXPECT_EQ(jumps("t1 = 10").size(), 1);
  EXPECT_EQ(jumps("t1 = 10\nt2 = '2 * t1'").size(), 1);
}

TEST(JobModel, ThePriorIsCutToT2AtMostTwiceT1InEveryCombination) {
  const std::string law = " = { log_uniform = [10, 2000] }\n";
  const auto forms = [&](const std::string& key) {
    return std::vector{key + " = 100\n", key + law, "'" + key + "_{i}'" + law,
                       key + law + key + "_1" + law, key + law + key + "_2 = 70\n"};
  };
  for (const std::string& t1 : forms("t1")) {
    for (const std::string& t2 : forms("t2")) {
      const Model model = model_of(fmt::format("model.qubits = 3\n[noise]\n{}{}", t1, t2));
      for (std::uint64_t draw = 0; draw < 20; ++draw) {
        const std::vector<double> x = model.prior.draw(RandomKey(draw));
        // The rate of dephasing is 0 at the bound and beyond.
        for (const Jump& jump : model.physics.jumps)
          ASSERT_GT(value_at(jump.rate, x), 0) << t1 << t2;
      }
      EXPECT_EQ(model.physics.jumps.size(), 6);
    }
  }
}

TEST(JobModel, TheDeviceHasItsOwnNoise) {
  const JobSpec job = job_from(
      "model.qubits = 2\nnoise = { t1.uniform = [1, 99], t2.uniform = [1, 99] }\n"
      "device.noise = { 't1_{i}' = 2, readout_0to1_1 = 0.25 }");
  const Model real = with_device_noise(job.model, job.device);
  EXPECT_EQ(real.physics.readout_0to1[1].value.value(), 0.25);
  EXPECT_TRUE(real.physics.readout_0to1[0].value.is_zero());
  EXPECT_EQ(real.physics.jumps[0].rate.value(), 0.5);
  EXPECT_EQ(job.device.real->prior[0], Marginal::pinned(2));
  EXPECT_EQ(job.device.real->prior[1], Marginal::uniform(1, 4));
}

TEST(JobModel, ATermMayHaveTheNameOfSomethingNewer) {
  EXPECT_THAT(model_of("model = { qubits = 1, terms = { t = 'X0', t1 = 'Y0', N0 = 'Z0' } }\n"
                       "prior = { t1 = 1, default = 2 }")
                  .parameters.names(),
              ElementsAre("t", "t1", "N0"));
}

TEST(JobModel, BadTablesAreRefused) {
  const auto job = [](const std::string& more) { return with_formula("X0", more); };
  expect_refusals({
      {job("model.frequency_unit = 'MHz'"), "needs model.time_unit"},
      {job("model.graph.grid = [2, 2]"), "are 4 qubits, but the model has 2"},
      {job("model.constants.'x{i}' = [1]"), "the list has 1 values, but the pattern stands for 2"},
      {job("model.constants.X0 = 1"), "would read X0 as an operator"},
      {job("model.constants.a = 'duration'"), "depends only on constants"},
      {job("model.controls = ['a']\nmodel.constants.a = 1"), "a is defined twice"},
      {job("model.controls = ['t']"), "the name t is reserved"},
      {job("model.latent.s = { choice = [1, 2], weights = [1] }"), "1 weights for 2 choices"},
      {job("model.latent.s.uniform = [1, 2]"), "unknown key"},
      {job("model.before = 't * X0'"), "job.toml:3:17: model.before: t cannot be used here"},
      {job("model.latent.s.normal = [0, 1]\nnoise.time_offset = 's'"), "takes no latent"},
      {job("noise.t1_2 = 5"), "noise.t1_2: unknown key; the nearest valid key is noise.t1_0"},
      {job("noise.t1 = 0"), "must be above 0"},
      {job("noise.t1.uniform = [0, 5]"), "must lie above 0"},
      {job("noise = { t1 = 10, t2 = 21 }"),
       "job.toml:3: noise.t2: t2 <= 2 t1 on qubit 0 cannot hold"},
      {job("noise.jumps = [{ rate = 1 }]"), "the key operator is required"},
      {job("noise.t1 = 'X0'"), "a number is needed here"},
      {job("prior.t1_0 = 5"), "belongs in [noise]"},
      {job("prior.'d{i}' = 5"), "unknown key"},
      {job("noise.t1 = 10\ndevice.noise.t2 = 30"), "cannot hold"},
      {with_formula("d0_1 * X0", "prior = { 'd0_{i}' = 1, 'd{i}_{j}' = 2 }"),
       "this gives d0_1, and so does"},
      {with_formula("Z{i} Z{j} / (x{i} - x{j})", "model.constants.'x{i}' = 1"),
       "job.toml:2:35: model.hamiltonian (i = 0, j = 1): the formula"},
  });
}

TEST(JobModel, AllSharedJobsRead) {
  const std::filesystem::path shared = QHL_SOURCE_DIR "/../shared";
  std::ifstream file(shared / "reference/open_systems.json");
  if (!file) GTEST_SKIP() << "../shared/reference/open_systems.json is absent";
  std::vector<std::string> jobs;
  const auto reference = nlohmann::json::parse(file);
  for (const auto& entry : reference["cases"]) jobs.push_back(entry["job"]);
  for (const auto& entry : std::filesystem::recursive_directory_iterator(shared / "data")) {
    if (entry.path().extension() != ".toml") continue;
    std::ifstream toml(entry.path());
    jobs.emplace_back(std::istreambuf_iterator<char>(toml), std::istreambuf_iterator<char>());
  }
  for (const std::string& text : jobs) {
    const JobSpec job = job_from(text);
    EXPECT_EQ(first_difference(job, job_from(job.resolved)), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace qhl::model_test
