// One conformance suite, for every kernel at every vector width.
#include <fstream>
#include <nlohmann/json.hpp>

#include "kernels/stepping/bessel.hpp"
#include "likelihood/conformance.hpp"
#include "likelihood/obvious.hpp"

namespace qhl::test {
namespace {

const std::vector<std::string> kPlainKernels = {"forest", "elimination", "diagonal", "dense",
                                                "chebyshev"};
const std::vector<std::string> kPlainNoise = {"readout_0to1", "readout_1to0", "depolarizing",
                                              "decay_rate", "time_offset"};

Case reference_case(const nlohmann::json& entry) {
  Case result;
  std::string job = fmt::format("model.qubits = {}\nprior.default.uniform = [-0.5, 0.5]\n",
                                entry["qubits"].dump());
  for (const auto& term : entry["terms"].items()) {
    job += fmt::format("model.terms.{} = {}\n", term.key(), term.value().dump());
    result.x.push_back(entry["truth"][term.key()]);
    if (!entry["invert"].empty())
      result.experiment.inversion.push_back(entry["invert"][term.key()]);
  }
  for (const std::string& name : kPlainNoise)
    job += fmt::format("noise.{} = {}\n", name, entry["noise"].value(name, 0.0));
  result.model = job_from(job).model;
  result.experiment.time = entry["time"];
  result.experiment.prepare = entry["prepare"];
  result.experiment.measure = entry["measure"];
  for (const std::string& outcome : all_outcomes(result.experiment.measure))
    result.expected.push_back(entry["probabilities"][outcome]);
  return result;
}

TEST(Kernels, MatchTheQutipReference) {
  std::ifstream file(QHL_SOURCE_DIR "/../shared/reference/likelihoods.json");
  if (!file) GTEST_SKIP() << "../shared/reference/likelihoods.json is absent";
  const auto reference = nlohmann::json::parse(file);
  std::vector<Case> cases;
  for (const auto& entry : reference["cases"]) cases.push_back(reference_case(entry));
  on_every_vector_width([&] {
    auto served = check_kernels(cases);
    EXPECT_EQ(served["dense"], cases.size());
    EXPECT_EQ(served["chebyshev"], cases.size());
    EXPECT_EQ(served["driven"], cases.size());
    EXPECT_EQ(served["lindblad"], cases.size());
    for (const std::string& name : kKernelNames) EXPECT_GE(served[name], 10) << name;
  });
}

// A forest, any Z-type terms, or any terms; with tied, shared and fixed terms, and with noise that
// is absent, known or learned.
Case random_case(std::uint64_t seed) {
  RandomStream random((RandomKey(seed)));
  const auto pick = [&](std::string_view letters) { return letters[random.below(letters.size())]; };
  const std::uint64_t kind = seed % 3;
  Case result;
  Model& model = result.model;
  const int qubits = 1 + static_cast<int>(random.below(seed % 16 == 2 ? 6 : 4));
  std::vector<PauliString> strings(qubits + (kind == 0 ? 0 : 2));
  for (int s = 0; s < std::ssize(strings); ++s) {
    if (kind == 0)
      strings[s] = s == 0 ? PauliString{{0, 'Z'}}
                          : PauliString{{s, 'Z'}, {static_cast<int>(random.below(s)), 'Z'}};
    for (int q = 0; kind != 0 && q < qubits; ++q) {
      if (random.below(2) == 0) strings[s][q] = kind == 1 ? 'Z' : pick("XYZ");
    }
  }
  std::string job = fmt::format("model.qubits = {}\nprior.default.uniform = [-0.5, 0.5]\n", qubits);
  std::vector<Marginal> priors;
  for (const PauliString& pauli : strings) {
    Operator op = {{pauli, 1.0}};
    if (random.below(4) == 0) op[strings[random.below(strings.size())]] -= 0.7;
    job += fmt::format("model.terms.p{} = '{}'\n", priors.size(), format_operator(op));
    priors.push_back(Marginal::uniform(-0.5, 0.5));
  }
  if (random.below(2) == 0)
    job += fmt::format("model.fixed = '{}'\n",
                       format_operator({{strings[random.below(strings.size())], 0.4}}));
  Experiment& experiment = result.experiment;
  if (random.below(3) > 0) experiment.inversion = Prior(priors).draw(RandomKey(random()));
  for (const std::string& name : kPlainNoise) {
    const std::uint64_t choice = random.below(6);
    if (choice == 0) job += fmt::format("noise.{} = {}\n", name, 0.2 * random.uniform());
    if (choice == 1) job += fmt::format("noise.{}.uniform = [0, 0.2]\n", name);
  }
  model = job_from(job).model;
  experiment.time = 4 * random.uniform();
  for (int q = 0; q < qubits; ++q) {
    experiment.prepare += pick(kind == 0 ? "++-" : kProductStates);
    experiment.measure += q > 0 && random.below(4) == 0 ? 'I' : pick(kind == 0 ? "X" : "XYZ");
  }
  if (kind != 0 && random.below(5) == 0)
    set_prepare(experiment, model, kRandom, RandomKey(random()));
  if (random.below(5) == 0) experiment.measure = kEcho;
  result.x = model.prior.draw(RandomKey(random()));
  result.expected = obvious::probabilities(model, experiment, result.x);
  return result;
}

TEST(Kernels, MatchTheMatrixExponentialOnRandomModels) {
  std::vector<Case> cases;
  for (std::uint64_t seed = 0; seed < 150; ++seed) cases.push_back(random_case(seed));
  on_every_vector_width([&] {
    auto served = check_kernels(cases);
    for (const std::string& name : kPlainKernels) EXPECT_GE(served[name], 50) << name;
    EXPECT_GE(served["idle"], 40);
    EXPECT_EQ(served["driven"], cases.size());
    EXPECT_EQ(served["lindblad"], cases.size());
  });
}

// Zero and equal parameters give repeated eigenvalues, and matrices that split in one lane only.
TEST(Kernels, MatchTheMatrixExponentialOnDegenerateRealModels) {
  std::vector<Case> cases;
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    RandomStream random((RandomKey(seed)));
    const std::size_t qubits = 4 + seed % 3 / 2;
    Case& each = cases.emplace_back();
    each.model = job_from(fmt::format("model = {{ qubits = {}, preset = '{}', graph = 'ring' }}\n"
                                      "prior.default.uniform = [-0.5, 0.5]",
                                      qubits, seed % 2 == 0 ? "transverse-ising" : "heisenberg"))
                     .model;
    const std::array<double, 4> values = {seed < 12 ? 0 : 0.3, 0.3, 1e-9, random.uniform() - 0.5};
    for (std::size_t p = 0; p < each.model.prior.size(); ++p)
      each.x.push_back(values.at(random.below(1 + seed % 12 / 3)));
    each.experiment = {7, std::string("0+r1-", qubits), std::string("XZYXZ", qubits), 1, {}, {}};
    each.expected = obvious::probabilities(each.model, each.experiment, each.x);
  }
  on_every_vector_width([&] { EXPECT_EQ(check_kernels(cases)["dense"], cases.size()); });
}

TEST(Kernels, RoughCircuitsKeepSixDigits) {
  const JobSpec job = job_from(
      "model = { qubits = 5, preset = 'ising', graph = 'complete' }\nprior.default.uniform = "
      "[-0.5, 0.5]");
  on_every_vector_width([&] {
    const Simulator simulator(job.model);
    Cloud cloud(Communicator(), 100, 10);
    cloud.draw_from(job.model.prior, RandomKey(1));
    const Experiment experiment{1e9, "++r++", "XXYXX", 1, job.model.prior.draw(RandomKey(2)), {}};
    std::array<Row, 2> out{};
    Spectra spectra;
    for (const bool rough : {false, true})
      simulator.compile(experiment, {"01100"}, {.rough = rough})({cloud.block(0), 100, &spectra},
                                                                 {out.at(rough ? 1 : 0).data()});
    EXPECT_THAT(out[1], testing::Pointwise(testing::DoubleNear(1e-6), out[0]));
  });
}

// Scans in time on few qubits, and steps in place of spectra on more.
TEST(Kernels, RecordsTogetherMatchTheMatrixExponential) {
  for (const auto& [qubits, preset] : std::vector<std::pair<int, std::string>>{
           {2, "ising"}, {2, "heisenberg"}, {3, "transverse-ising"}, {6, "transverse-ising"}}) {
    const JobSpec job = job_from(fmt::format(
        "model = {{ qubits = {}, preset = '{}' }}\nprior.default.uniform = [-1, 1]\n"
        "noise = {{ readout_0to1 = 0.02, decay_rate = 0.1, time_offset.uniform = [0, 0.1] }}",
        qubits, preset));
    std::vector<Experiment> experiments;
    const int times = qubits < 6 ? 150 : 6;
    experiments.reserve(times);
    for (int k = 0; k < times; ++k) {
      experiments.push_back({0.03 * (k + 1),
                             std::string(k % 3 == 0 ? "+0r1-l" : "++++++", qubits),
                             std::string("XYZXYZ", qubits),
                             1,
                             {},
                             {}});
    }
    std::vector<Question> questions;
    questions.reserve(experiments.size());
    for (const Experiment& experiment : experiments) questions.push_back({&experiment, {}});
    const std::vector<double> x = job.model.prior.draw(RandomKey(qubits));
    std::vector<std::vector<double>> expected;
    expected.reserve(experiments.size());
    for (const Experiment& each : experiments)
      expected.push_back(obvious::probabilities(job.model, each, x));
    Rows block(x.size() * kBlock);
    for (std::size_t j = 0; j < block.size(); ++j) block[j] = x[j / kBlock];
    on_every_vector_width([&] {
      const Simulator simulator(job.model);
      const std::vector<Scan> scans = simulator.compile_all(questions, {});
      EXPECT_LT(scans.size(), questions.size() / 4 + 1);
      std::size_t answered = 0;
      for (const Scan& scan : scans) {
        Rows out(scan.questions.size() * questions[0].rows() * kBlock);
        Spectra spectra;
        scan.circuit({block.data(), 24, &spectra}, {out.data()});
        std::size_t row = 0;
        for (const std::size_t q : scan.questions) {
          for (const double chance : expected[q])
            ASSERT_NEAR(out[row++ * kBlock + 23], chance, 1e-7);
          ++answered;
        }
      }
      EXPECT_EQ(answered, questions.size());
    });
  }
}

TEST(Kernels, ChebyshevWeightsAreBesselFunctions) {
  std::vector<double> weights;
  for (const double x : {1e-9, 1e-7, 0.01, 2.404825557695773, 30.0, 100.0}) {
    chebyshev_weights(x, 1e-12, weights);
    for (std::size_t k = 0; k < weights.size() + 3; ++k) {
      EXPECT_NEAR(k < weights.size() ? weights[k] : 0,
                  (k == 0 ? 1 : 2) * std::cyl_bessel_j(static_cast<double>(k), x), 1e-12);
    }
  }
}

TEST(Kernels, StayExactAtATimeOf1e12) {
  const JobSpec job = line_job(3);
  const std::vector<double> inversion = {0.3, -0.4};
  const std::vector<double> x = {0.3 + 7e-13, -0.4 + 2e-13};
  const double expected =
      std::pow(std::sin((x[0] - inversion[0]) * 1e12) * std::cos((x[1] - inversion[1]) * 1e12), 2);
  on_every_vector_width([&] {
    for (const char* name : {"forest", "elimination", "diagonal"}) {
      EXPECT_NEAR(Simulator(job.model, name)
                      .probabilities({1e12, "+++", "XXX", 1, inversion, {}}, {"110"}, x)[0],
                  expected, 1e-12)
          << name;
    }
  });
}

TEST(Kernels, AreChosenByTheStructureOfTheTerms) {
  const auto chosen = [](const std::string& model, const char* more = "") {
    const JobSpec job = job_from(
        fmt::format("model = {{ {} }}\nprior.default.uniform = [-0.5, 0.5]\n{}", model, more));
    const Simulator simulator(job.model);
    return simulator.effort(job.design.experiment(job.model, 1, RandomKey(1))).kernel;
  };
  EXPECT_EQ(chosen("qubits = 3, terms = { a = 'Z0 Z2', b = 'Z1 Z2' }"), "forest");
  EXPECT_EQ(chosen("qubits = 100, preset = 'ising'", "noise.readout_0to1 = 0.03"), "forest");
  EXPECT_EQ(chosen("qubits = 40, preset = 'ising', graph = 'ring'"), "elimination");
  EXPECT_EQ(chosen("qubits = 16, preset = 'ising', graph = 'complete'"), "diagonal");
  EXPECT_EQ(chosen("qubits = 4, preset = 'heisenberg'"), "dense");
  EXPECT_EQ(chosen("qubits = 14, preset = 'transverse-ising'"), "chebyshev");
  EXPECT_THAT([&] { chosen("qubits = 30, preset = 'transverse-ising'"); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("16 GiB")));
}

TEST(Kernels, ARingOfFortyHasTheAmplitudeOfItsTwoSetsOfFlips) {
  const JobSpec job = job_from(
      "model = { qubits = 40, preset = 'ising', graph = 'ring' }\nprior.default.uniform = [-0.5, "
      "0.5]");
  const std::vector<double> x = job.model.prior.draw(RandomKey(1));
  // Qubits 0 and 20 flip through the first twenty edges, or through all the others.
  std::array<Complex, 2> paths = {1, 1};
  for (std::size_t e = 0; e < 40; ++e) {
    paths.at(e < 20 ? 0 : 1) *= Complex(0, -std::sin(3 * x[e]));
    paths.at(e < 20 ? 1 : 0) *= std::cos(3 * x[e]);
  }
  std::string outcome(40, '0');
  outcome[0] = outcome[20] = '1';
  const double found = Simulator(job.model).probabilities(
      {3, std::string(40, '+'), std::string(40, 'X'), 1, {}, {}}, {outcome}, x)[0];
  EXPECT_NEAR(found / std::norm(paths[0] + paths[1]), 1, 1e-9);
}

TEST(Kernels, FourteenQubitsInUncoupledPairsGiveAProduct) {
  const JobSpec pair = job_from(
      "model = { qubits = 2, preset = 'transverse-ising' }\nprior.default.uniform = [-0.5, 0.5]");
  const JobSpec chain = job_from(
      "model = { qubits = 14, preset = 'transverse-ising' }\nprior.default.uniform = [-0.5, 0.5]");
  std::vector<double> x(27);
  double expected = 1;
  for (std::size_t k = 0; k < 7; ++k) {
    const std::vector<double> own = pair.model.prior.draw(RandomKey(k));
    std::tie(x[2 * k], x[13 + 2 * k], x[14 + 2 * k]) = std::tie(own[0], own[1], own[2]);
    expected *= obvious::probabilities(pair.model, {1.5, "0+", "ZX", 1, {}, {}}, own)[0];
  }
  const Experiment experiment{1.5, "0+0+0+0+0+0+0+", "ZXZXZXZXZXZXZX", 1, {}, {}};
  EXPECT_NEAR(
      Simulator(chain.model).probabilities(experiment, {std::string(14, '0')}, x)[0] / expected, 1,
      1e-10);
}

}  // namespace
}  // namespace qhl::test
