#include "model/prior.hpp"

#include <algorithm>

#include "base/block.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

using Kind = Marginal::Kind;

void check_interval(double lower, double upper) {
  if (lower > upper) refuse("the lower bound {} is above the upper bound {}", lower, upper);
  if (lower == upper) refuse("both bounds are {}; a bare number pins a parameter", lower);
}

void transform_row(const Marginal& m, const double* u, double* x) {
  const auto fill = [&](auto quantile) {
    for (std::size_t i = 0; i < kBlock; ++i) x[i] = std::clamp(quantile(u[i]), m.lowest, m.highest);
  };
  switch (m.kind) {
    case Kind::pinned:
      return fill([&](double) { return m.a; });
    case Kind::uniform:
      return fill([&](double p) { return m.a + (m.b - m.a) * p; });
    case Kind::log_uniform:
      return fill([&](double p) { return m.a * std::pow(m.b / m.a, p); });
    case Kind::normal: {
      const double from = normal_cdf((m.lowest - m.a) / m.b);
      const double to = normal_cdf((m.highest - m.a) / m.b);
      return fill([&](double p) { return m.a + m.b * normal_quantile(from + (to - from) * p); });
    }
    case Kind::common:
      return fill([&](double p) { return m.scatter * normal_quantile(p); });
  }
}

// The shared value is integrated out: the members' mean is normal about it, and their spread about
// their mean does not depend on it.
double common_log_density(const Marginal& m, const std::vector<std::size_t>& members,
                          const double* particle) {
  const auto count = static_cast<double>(members.size());
  double mean = 0;
  for (const std::size_t p : members) mean += particle[p * kBlock] / count;
  double spread = 0;
  for (const std::size_t p : members) spread += std::pow(particle[p * kBlock] - mean, 2);
  const double error = m.scatter / std::sqrt(count);
  const double inside = normal_cdf((m.b - mean) / error) - normal_cdf((m.a - mean) / error);
  return std::log(inside) - spread / (2 * m.scatter * m.scatter);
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

Prior::Prior(std::vector<Marginal> marginals) : marginals_(std::move(marginals)) {
  for (std::size_t p = 0; p < size(); ++p) {
    if (marginals_[p].kind != Kind::pinned) free_.push_back(p);
    if (marginals_[p].kind != Kind::common) continue;
    const auto group = std::find_if(groups_.begin(), groups_.end(), [&](const auto& members) {
      return marginals_[members[0]] == marginals_[p];
    });
    (group == groups_.end() ? groups_.emplace_back() : *group).push_back(p);
  }
}

void Prior::transform(const double* uniforms, double* block) const {
  for (std::size_t p = 0; p < size(); ++p) {
    transform_row(marginals_[p], uniforms + p * kBlock, block + p * kBlock);
  }
  const double* shared = uniforms + size() * kBlock;
  for (const auto& members : groups_) {
    const Marginal& m = marginals_[members[0]];
    for (const std::size_t p : members) {
      for (std::size_t i = 0; i < kBlock; ++i)
        block[p * kBlock + i] += m.a + (m.b - m.a) * shared[i];
    }
    shared += kBlock;
  }
}

std::vector<double> Prior::draw(RandomKey key) const {
  RandomStream random(key);
  Rows uniforms;
  for (std::size_t row = 0; row < uniforms_per_draw(); ++row) {
    uniforms.insert(uniforms.end(), kBlock, random.uniform());
  }
  Rows block(size() * kBlock);
  transform(uniforms.data(), block.data());
  std::vector<double> x(size());
  for (std::size_t p = 0; p < size(); ++p) x[p] = block[p * kBlock];
  return x;
}

void Prior::log_density(const double* block, double* row) const {
  std::fill_n(row, kBlock, 0.0);
  for (const std::size_t p : free_) {
    if (marginals_[p].kind != Kind::common) marginals_[p].add_log_density(block + p * kBlock, row);
  }
  for (const auto& members : groups_) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      row[i] += common_log_density(marginals_[members[0]], members, block + i);
    }
  }
}

}  // namespace qhl
