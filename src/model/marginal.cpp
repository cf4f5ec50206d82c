#include "model/marginal.hpp"

#include <algorithm>
#include <numbers>

#include "base/block.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

// A smaller share of a normal law is lost in the rounding of its distribution function.
constexpr double kLeastKeptMass = 1e-9;

void check_interval(double lower, double upper) {
  if (lower > upper) refuse("the lower bound {} is above the upper bound {}", lower, upper);
  if (lower == upper) refuse("both bounds are {}; a bare number pins a parameter", lower);
}

// The shares of a normal law below the two ends of its support.
Interval normal_ends(const Marginal& m) {
  return {normal_cdf((m.lowest - m.a) / m.b), normal_cdf((m.highest - m.a) / m.b)};
}

}  // namespace

Marginal Marginal::pinned(double value) { return {Kind::pinned, value, value, 0, value, value}; }

Marginal Marginal::uniform(double lower, double upper) {
  check_interval(lower, upper);
  return {Kind::uniform, lower, upper, 0, lower, upper};
}

Marginal Marginal::log_uniform(double lower, double upper) {
  check_interval(lower, upper);
  if (lower <= 0) refuse("the lower bound {} of a log-uniform prior must be above 0", lower);
  return {Kind::log_uniform, lower, upper, 0, lower, upper};
}

Marginal Marginal::normal(double mean, double deviation) {
  if (deviation <= 0) refuse("the standard deviation {} must be above 0", deviation);
  return {Kind::normal, mean, deviation};
}

Marginal Marginal::common(double lower, double upper, double scatter) {
  check_interval(lower, upper);
  if (scatter <= 0) {
    refuse("the scatter {} must be above 0; for equal couplings, make one term of their sum",
           scatter);
  }
  return {Kind::common, lower, upper, scatter};
}

double Marginal::deviation() const {
  if (kind == Kind::normal) return b;
  if (kind != Kind::log_uniform) return std::hypot((b - a) / std::sqrt(12.0), scatter);
  const double mean = (b - a) / std::log(b / a);
  return std::sqrt(std::max(0.0, mean * ((a + b) / 2 - mean)));
}

Interval Marginal::reach() const {
  if (kind == Kind::common) return {a - kNormalReach * scatter, b + kNormalReach * scatter};
  if (kind != Kind::normal) return {lowest, highest};
  const double peak = std::clamp(a, lowest, highest);
  return {std::max(lowest, peak - kNormalReach * b), std::min(highest, peak + kNormalReach * b)};
}

Marginal Marginal::cut(double lower, double upper) const {
  if (lower <= lowest && upper >= highest) return *this;
  Marginal law = *this;
  law.lowest = std::max(lowest, lower);
  law.highest = std::min(highest, upper);
  if (kind != Kind::normal) {
    law.a = law.lowest;
    law.b = law.highest;
  }
  const Interval ends = kind == Kind::normal ? normal_ends(law) : Interval{0, 1};
  if (law.lowest >= law.highest || ends.high - ends.low < kLeastKeptMass)
    refuse("next to nothing of the prior lies between {} and {}", lower, upper);
  return law;
}

double Marginal::share_below(double x) const {
  if (x <= lowest) return 0;
  if (x >= highest) return 1;
  if (kind == Kind::uniform) return (x - a) / (b - a);
  if (kind == Kind::log_uniform) return std::log(x / a) / std::log(b / a);
  const auto [from, to] = normal_ends(*this);
  return std::clamp((normal_cdf((x - a) / b) - from) / (to - from), 0.0, 1.0);
}

double Marginal::quantile(double share) const {
  if (kind == Kind::uniform) return std::clamp(a + (b - a) * share, lowest, highest);
  if (kind == Kind::log_uniform) return std::clamp(a * std::pow(b / a, share), lowest, highest);
  const auto [from, to] = normal_ends(*this);
  return std::clamp(a + b * normal_quantile(from + (to - from) * share), lowest, highest);
}

double Marginal::log_normaliser() const {
  if (kind == Kind::uniform) return std::log(b - a);
  if (kind == Kind::log_uniform) return std::log(std::log(b / a));
  if (kind != Kind::normal) return 0;
  const auto [from, to] = normal_ends(*this);
  return std::log(std::sqrt(2 * std::numbers::pi) * b * (to - from));
}

void Marginal::add_log_density(const double* row, double* sum) const {
  if (kind == Kind::normal) {
    for (std::size_t i = 0; i < kBlock; ++i) sum[i] -= 0.5 * std::pow((row[i] - a) / b, 2);
  } else if (kind == Kind::log_uniform) {
    for (std::size_t i = 0; i < kBlock; ++i) sum[i] -= std::log(std::max(row[i], a));
  }
  const double from = lowest;
  const double to = highest;
  for (std::size_t i = 0; i < kBlock; ++i) {
    sum[i] += (row[i] >= from ? 0 : -HUGE_VAL) + (row[i] <= to ? 0 : -HUGE_VAL);
  }
}

}  // namespace qhl
