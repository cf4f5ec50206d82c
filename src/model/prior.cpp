#include "model/prior.hpp"

#include <algorithm>
#include <numbers>

#include "base/block.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

using Kind = Marginal::Kind;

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

// Whether a ceiling between two free parameters, of which `p` is one, cuts off more than a trace.
// Drawing under it has a way of its own, which correlations would upset.
bool lies_against(const Ceiling& ceiling, std::size_t p, const std::vector<Marginal>& marginals) {
  constexpr double kTrace = 1e-3;
  const auto [lower, upper] = std::tie(ceiling.lower.parameter, ceiling.upper.parameter);
  if (!lower || !upper || (*lower != p && *upper != p)) return false;
  if (marginals[*lower].kind == Kind::pinned || marginals[*upper].kind == Kind::pinned)
    return false;
  return ceiling.lower.factor * marginals[*lower].quantile(1 - kTrace) >
         ceiling.upper.factor * marginals[*upper].quantile(kTrace);
}

}  // namespace

Prior::Prior(std::vector<Marginal> marginals, std::vector<Ceiling> ceilings,
             const Correlations& correlations)
    : marginals_(std::move(marginals)), ceilings_(std::move(ceilings)) {
  narrow_to_ceilings(marginals_, ceilings_);
  if (TiedParameters tied(marginals_, ceilings_); !tied.empty())
    tied_ = std::make_shared<const TiedParameters>(std::move(tied));
  std::vector<bool> joined(size());
  for (const std::size_t p : correlations.members) {
    joined[p] = marginals_[p].kind == Kind::normal &&
                std::ranges::none_of(ceilings_, [&](const Ceiling& ceiling) {
                  return lies_against(ceiling, p, marginals_);
                });
  }
  if (std::count(joined.begin(), joined.end(), true) > 1) {
    copula_ = std::make_shared<const Copula>(
        marginals_, correlations.among([&](std::size_t p) -> bool { return joined[p]; }));
  }
  for (std::size_t p = 0; p < size(); ++p) {
    if (marginals_[p].kind != Kind::pinned) free_.push_back(p);
    if (marginals_[p].kind != Kind::common) continue;
    const auto group = std::find_if(groups_.begin(), groups_.end(), [&](const auto& members) {
      return marginals_[members[0]] == marginals_[p];
    });
    (group == groups_.end() ? groups_.emplace_back() : *group).push_back(p);
  }
}

bool Prior::correlates(std::size_t parameter) const {
  return copula_ && std::ranges::count(copula_->correlations().members, parameter) > 0;
}

void Prior::transform(const double* uniforms, double* block) const {
  Rows joined;
  if (copula_) {
    joined.assign(uniforms, uniforms + uniforms_per_draw() * kBlock);
    copula_->join(joined.data());
    uniforms = joined.data();
  }
  for (std::size_t p = 0; p < size(); ++p) {
    transform_row(marginals_[p], uniforms + p * kBlock, block + p * kBlock);
  }
  if (tied_) tied_->transform(uniforms, block);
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
  if (copula_) copula_->add_log_density(block, row);
  if (tied_) tied_->exclude(block, row);
}

double Prior::log_normaliser() const {
  double sum = tied_ ? tied_->log_share() : 0;
  for (const Marginal& m : marginals_) sum += m.log_normaliser();
  for (const auto& members : groups_) {
    const Marginal& m = marginals_[members[0]];
    const auto count = static_cast<double>(members.size());
    sum += std::log((m.b - m.a) * std::sqrt(count)) +
           (count - 1) * std::log(std::sqrt(2 * std::numbers::pi) * m.scatter);
  }
  return sum;
}

void Prior::confine(double* block, std::span<const double> variances) const {
  if (tied_) tied_->confine(block, variances);
}

}  // namespace qhl
