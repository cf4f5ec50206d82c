#include "model/ranges.hpp"

#include "support.hpp"

namespace qhl::model_test {
namespace {

Expression random_expression(RandomStream& random, int depth) {
  if (depth == 0 || random.below(6) == 0) {
    if (random.below(3) > 0) return Expression::symbol(Op::parameter, random.below(2));
    return static_cast<double>(random.below(7)) - 3;
  }
  constexpr auto kFirst = static_cast<std::uint64_t>(Op::add);
  const auto op = static_cast<Op>(kFirst + random.below(static_cast<int>(Op::erf) + 1 - kFirst));
  const Expression left = random_expression(random, depth - 1);
  return Expression::apply(op, left, op < Op::negate ? random_expression(random, depth - 1) : 0);
}

TEST(Intervals, HoldEveryValueOfRandomFormulas) {
  RandomStream random(RandomKey(3));
  int finite = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const Expression e = random_expression(random, 3);
    std::array<Interval, 2> box;
    for (Interval& range : box) {
      range.low = 8 * random.uniform() - 4;
      range.high = range.low + 4 * random.uniform();
    }
    const Interval bounds = enclose(e, [&](Op, std::size_t p) { return box.at(p); });
    if (!bounds.is_finite()) continue;
    ++finite;
    for (int k = 0; k < 20; ++k) {
      const double value = value_at(e, {std::lerp(box[0].low, box[0].high, random.uniform()),
                                        std::lerp(box[1].low, box[1].high, random.uniform())});
      ASSERT_TRUE(value >= bounds.low && value <= bounds.high) << "trial " << trial;
    }
  }
  EXPECT_GT(finite, 1000);
}

TEST(Ranges, WhatFailsWithinThePriorIsRefusedWithAPoint) {
  const std::string a = "prior.a.uniform = [-1, 2]\n";
  const auto jump = [](const std::string& rate) {
    return "noise.jumps = [{ rate = '" + rate + "', operator = 'Z0' }]\n";
  };
  expect_refusals({
      {with_formula("X0", jump("a") + a),
       "job.toml:3:26: noise.jumps.rate: the rate is -1 at a = -1, but must not be negative"},
      {with_formula("X0", jump("(a - 0.3)^2 - 1e-6") + a), "must not be negative"},
      {with_formula("X0", jump("a") + "prior.a.normal = [1, 0.2]"), "at a = -0.2"},
      {with_formula("X0", "noise.readout_0to1 = 'a^2 / 2'\n" + a),
       "job.toml:3:23: noise.readout_0to1: the probability is 2 at a = 2, but must be between 0 "
       "and 1"},
      {with_formula("sqrt(a) * X0", a),
       "job.toml:2:22: model.hamiltonian: the coefficient is not finite at a = -1"},
      {with_formula("X0 / (a - 0.3)", a), "is not finite near a = 0.3;"},
      {with_formula("tan(a) * X0", a), "is not finite near a = 1.5708;"},
      {with_formula("sin(exp(400 * a)) * X0", a), "is not finite at a = 2"},
      {with_formula("X0 / (1 + s)", "model.latent.s.choice = [-1, 1]"), "not finite at s = -1"},
      {with_formula("X0", "noise = { t1 = '1 / a', t2 = 3 }\nprior.a.uniform = [0.1, 1]"),
       "t2 / t1 is 3 at a = 1, but must be between 0 and 2"},
      {with_formula("log(a) * X0", "prior.a.uniform = [1, 2]\ndevice.truth.a = -1"),
       "in the simulated device: job.toml:2:22: "},
  });
}

TEST(Ranges, WhatOnlyLooksUnsafeIsAccepted) {
  for (const std::string& job :
       {with_formula("X0 / (a^2 - a + 0.3)", "prior.a.uniform = [0, 1]"),
        with_formula("X0 / s", "model.latent.s.choice = [-1, 1]"),
        with_formula("X0", "noise.depolarizing = 'a - a^2'\nprior.a.uniform = [0, 1]"),
        with_formula("X0",
                     "noise = { t1.uniform = [1, 9], t2.uniform = [1, 9], jumps = [{ rate = "
                     "'2 * t1 - t2', operator = 'X0' }] }")})
    EXPECT_EQ(refusal([&] { model_of(job); }), "(accepted)") << job;
}

TEST(Ranges, ANormalPriorEndsAtItsReachWhereAFormulaCouldFailBeyond) {
  const Model model = model_of(
      with_formula("sqrt(a) * X0 + b * Z0", "prior = { a.normal = [7, 1], b.normal = [7, 1] }"));
  EXPECT_EQ(model.prior[0].lowest, 1);
  EXPECT_EQ(model.prior[1].lowest, -HUGE_VAL);
}

TEST(Ranges, AnExperimentIsCheckedOnlyAgainstWhatItCouldBreak) {
  const Model model =
      model_of(with_formula("g * omega * cos(t) * X0 + Z0 / r + Z1 / g",
                            "model.controls = ['omega', 'r', 'phi']\nmodel.after = 'phi * Y0'\n"
                            "noise.depolarizing = 'g * duration / 10'\nprior.g.uniform = [1, 2]"));
  EXPECT_EQ(model.hazards.settings.size(), 3);
  const auto outcome = [&](double time, const std::string& name, const Control& control,
                           const std::vector<double>& inversion = {}) {
    Experiment experiment;
    experiment.time = time;
    experiment.inversion = inversion;
    experiment.controls = {{"omega", {1}}, {"r", {1}}, {"phi", {1}}};
    experiment.controls[name] = control;
    return refusal([&] { check_ranges(model, experiment); });
  };
  const Control ramp = {0, {{0, 1}, {4, -2}}};
  EXPECT_EQ(outcome(5, "omega", ramp, {3}), "(accepted)");
  EXPECT_EQ(outcome(1, "r", ramp), "(accepted)");
  EXPECT_THAT(outcome(2, "r", ramp), HasSubstr("is not finite near t = 1.33333"));
  EXPECT_THAT(outcome(1, "r", {0}), HasSubstr("is not finite at r = 0"));
  EXPECT_THAT(outcome(6, "r", {1}), HasSubstr("the probability is 1.2 at g = 2, duration = 6"));
  EXPECT_THAT(outcome(1, "phi", ramp), HasSubstr("the control phi cannot be a waveform"));
  EXPECT_THAT(outcome(1, "r", {1}, {0}), HasSubstr("not finite at g = 0 in the inversion"));
}

}  // namespace
}  // namespace qhl::model_test
