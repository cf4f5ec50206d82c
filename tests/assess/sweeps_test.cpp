#include "assess/sweeps.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

namespace qhl {
namespace {

std::vector<double> whole_steps(int first, int last) {
  std::vector<double> values;
  for (int k = first; k <= last; ++k) values.push_back(k);
  return values;
}

class Sweeps : public testing::Test {
 protected:
  void add(double time, Controls controls, PauliPulses pulses = {}) {
    records_.push_back(
        {{time, "0", "Z", 1, {}, {}, std::move(controls), std::move(pulses)}, {{"0", 1}}, ""});
  }

  // Each as "time x delta: 48 (omega = 1)".
  std::vector<std::string> found() const {
    std::vector<std::string> texts;
    for (const Sweep& sweep : find_sweeps(records_, 32)) {
      std::string axes;
      for (const SweptVariable& variable : sweep.variables)
        axes +=
            (axes.empty() ? "" : " x ") + (variable.control.empty() ? "time" : variable.control);
      texts.push_back(fmt::format("{}: {} ({})", axes, sweep.points.size(), sweep.held));
    }
    return texts;
  }

  std::vector<Record> records_;
};

TEST_F(Sweeps, RunAlongAControlAtEachOfAFewTimes) {
  for (const double time : {1, 2}) {
    for (const double delta : whole_steps(-5, 5)) add(time, {{"delta", {delta}}, {"omega", {1}}});
  }
  EXPECT_THAT(found(), testing::ElementsAre("delta: 11 (time = 1)", "delta: 11 (time = 2)"));
}

TEST_F(Sweeps, AGridIsOneSweepWithTheTimeFirstEvenIfUnfinished) {
  for (int k = 0; k < 50; ++k) add(k % 6, {{"delta", {std::floor(k / 6.0)}}});
  EXPECT_THAT(found(), testing::ElementsAre("time x delta: 50 ()"));
}

TEST_F(Sweeps, AGridOfTwoControlsIsFoundAtEachTime) {
  for (int k = 0; k < 84; ++k)
    add(k < 42 ? 1 : 2, {{"a", {1.0 * (k % 6)}}, {"b", {1.0 * (k % 7)}}});
  EXPECT_THAT(found(), testing::ElementsAre("b x a: 42 (time = 1)", "b x a: 42 (time = 2)"));
}

TEST_F(Sweeps, TwoScansThatCrossAreNotAGrid) {
  for (const double k : whole_steps(1, 10)) {
    add(k, {{"delta", {0}}});
    add(0.5, {{"delta", {k}}});
  }
  EXPECT_THAT(found(), testing::ElementsAre("time: 10 (delta = 0)", "delta: 10 (time = 0.5)"));
}

TEST_F(Sweeps, PulsesThatMoveWithTheTimeLeaveAScanInTimeForEachSequence) {
  for (const double time : whole_steps(1, 5)) {
    add(time, {});
    add(time, {}, {{time / 2, "X"}});
    add(2 * time + 0.5, {}, {{time / 2, "X"}, {3 * time / 2, "X"}});
  }
  EXPECT_THAT(found(),
              testing::ElementsAre("time: 5 ()", "time: 5 (1 pulse)", "time: 5 (2 pulses)"));
}

TEST_F(Sweeps, PulsesAWaveformAndAPhaseMayAllFollowTheTime) {
  PauliPulses pulses;
  for (const double time : whole_steps(1, 8)) {
    pulses.push_back({time, "X"});
    add(time, {{"omega", {0, {{0, 0}, {0.1, 5}, {time, 0}}}}, {"phase", {std::fmod(2 * time, 7)}}},
        pulses);
  }
  EXPECT_THAT(found(), testing::ElementsAre("time: 8 (1 to 8 pulses)"));
}

TEST_F(Sweeps, TheLevelOfAWaveformCanBeSwept) {
  for (const double level : whole_steps(-2, 2)) add(1, {{"omega", {0, {{0, 0}, {1, level}}}}});
  EXPECT_THAT(found(), testing::ElementsAre("omega: 5 ()"));
  EXPECT_EQ(SweptVariable{"omega"}.of(records_[0].experiment), -2);
}

TEST_F(Sweeps, RepeatsCountOnceAndInversionsNotAtAll) {
  for (const double time : {3, 1, 2, 1, 4}) add(time, {});
  EXPECT_THAT(find_sweeps(records_, 1).at(0).points.at(0).records, testing::ElementsAre(1, 3));
  records_.back().experiment.inversion = {1};
  EXPECT_THAT(found(), testing::IsEmpty());
}

}  // namespace
}  // namespace qhl
