#pragma once

#include "jobs.hpp"
#include "likelihood/simulator.hpp"
#include "smc/cloud.hpp"

namespace qhl::test {

struct Case {
  Model model;
  Experiment experiment;
  std::vector<double> x;
  std::vector<double> expected;
};

/// Each case through every kernel that takes it, and through a free choice: all outcomes at once,
/// and one alone, in a lane of a block whose other lanes hold other hypotheses. Returns the number
/// of cases by kernel.
inline std::map<std::string, int> check_kernels(const std::vector<Case>& cases,
                                                double tolerance = 1e-10) {
  const Precision precision{tolerance / 10};
  std::vector<std::string> names = kKernelNames;
  names.emplace_back();
  std::map<std::string, int> served;
  for (std::size_t c = 0; c < cases.size(); ++c) {
    const auto& [model, experiment, x, expected] = cases[c];
    const Outcomes outcomes = all_outcomes(experiment.measure);
    Cloud cloud(Communicator(), 45, x.size());
    cloud.draw_from(model.prior, RandomKey(c));
    const std::size_t lane = 7 * c % cloud.size();
    for (std::size_t p = 0; p < x.size(); ++p) cloud.particle(lane)[p * kBlock] = x[p];
    for (const std::string& name : names) {
      const Simulator simulator(model, name);
      if (!name.empty() && !simulator.can_run(experiment)) continue;
      ++served[name];
      SCOPED_TRACE(fmt::format("case {}, kernel {}", c, name));
      std::vector<double> all;
      const Question question{&experiment, {}};
      simulator.answer({&question, 1}, x, {precision},
                       [&](std::size_t, std::span<const double> chances) {
                         all.assign(chances.begin(), chances.end());
                       });
      EXPECT_THAT(all, testing::Pointwise(testing::DoubleNear(tolerance), expected));
      const std::size_t k =
          (c + (std::max_element(expected.begin(), expected.end()) - expected.begin())) %
          expected.size();
      Spectra spectra;
      Row out;
      simulator.compile(experiment, {outcomes[k]}, precision)(
          {cloud.block(0), cloud.size(), &spectra}, {out.data()});
      EXPECT_NEAR(out[lane], expected[k], tolerance);
    }
  }
  return served;
}

}  // namespace qhl::test
