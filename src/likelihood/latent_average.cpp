#include "likelihood/latent_average.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/quadrature.hpp"

#include "program/calculus.hpp"

namespace qhl {
namespace {

// At least the difference between the highest and the lowest eigenvalue.
template <typename Sum>
double spread_of(const Sum& op) {
  double sum = 0;
  for (const auto& [pauli, weight] : op) sum += pauli.empty() ? 0 : 2 * std::abs(weight);
  return sum;
}

// Goes through all combinations of one node of each rule.
bool next_combination(const std::vector<QuadratureRule>& rules, std::vector<std::size_t>& places) {
  for (std::size_t k = 0; k < rules.size(); ++k) {
    if (++places[k] < rules[k].nodes.size()) return true;
    places[k] = 0;
  }
  return false;
}

}  // namespace

LatentAverage::LatentAverage(const Model& model)
    : physics_(&model.physics), slopes_(model.physics.latents.size()) {
  const auto note = [&](const Expression& coefficient, double spread, bool lasts) {
    for (const std::size_t latent : coefficient.symbols(Expression::Op::latent))
      slopes_[latent].push_back(
          {spread * derivative(coefficient, Expression::Op::latent, latent), lasts});
  };
  for (const Generator* generator : {&physics_->hamiltonian, &physics_->before, &physics_->after}) {
    for (const Summand& summand : *generator)
      note(summand.coefficient, spread_of(summand.op), generator == &physics_->hamiltonian);
  }
  for (const Jump& jump : physics_->jumps) {
    for (const Jump::Part& a : jump.parts) {
      for (const Jump::Part& b : jump.parts)
        note(jump.rate * a.coefficient * b.coefficient, spread_of(a.op) * spread_of(b.op) / 2,
             true);
    }
  }
}

double LatentAverage::bandwidth(std::size_t latent, const SymbolRanges& ranges) const {
  // A coefficient that is not linear in the latent brings frequencies of its own, and its slope
  // goes on growing beyond the ranges.
  constexpr double kCurvedFactor = 2;
  constexpr double kCurvedExtra = 8;
  const double time = ranges.duration.high + ranges.largest(physics_->time_offset.value);
  double sum = 0;
  bool curved = false;
  for (const auto& [per_unit, lasts] : slopes_[latent]) {
    sum += ranges.largest(per_unit) * (lasts ? time : 1) * physics_->latents[latent].deviation;
    curved |= per_unit.depends_on(Expression::Op::latent) &&
              !derivative(per_unit, Expression::Op::latent, latent).is_zero();
  }
  return curved ? kCurvedFactor * sum + kCurvedExtra : sum;
}

double LatentAverage::nodes(const std::vector<std::size_t>& latents,
                            const SymbolRanges& ranges) const {
  constexpr double kUsualTolerance = 1e-6;
  double product = 1;
  for (const std::size_t latent : latents) {
    const std::size_t choices = physics_->latents[latent].choices.size();
    product *= choices > 0 ? static_cast<double>(choices)
                           : normal_rule_size(bandwidth(latent, ranges), kUsualTolerance);
  }
  return product;
}

LatentCircuit LatentAverage::around(LatentCircuit inner, RowRanges rows,
                                    std::vector<std::size_t> latents, SymbolRanges ranges,
                                    double tolerance) const {
  if (latents.empty()) return inner;
  return [this, inner = std::move(inner), rows = std::move(rows), latents = std::move(latents),
          ranges = std::move(ranges),
          tolerance](const Batch& batch, std::vector<double>& values, Output out) {
    SymbolRanges here = ranges;
    here.parameter = [&](std::size_t p) {
      const auto [low, high] = std::ranges::minmax(std::span(batch.rows + p * kBlock, batch.count));
      return Interval{low, high};
    };
    std::vector<QuadratureRule> rules;
    for (const std::size_t latent : latents) {
      const Latent& law = physics_->latents[latent];
      rules.push_back(law.choices.empty() ? normal_rule(bandwidth(latent, here), tolerance)
                                          : QuadratureRule{law.choices, law.weights});
      if (!law.choices.empty()) continue;
      for (double& node : rules.back().nodes) node = law.mean + law.deviation * node;
    }
    const std::size_t lanes = padded_lanes(batch.count);
    Rows one((rows.back().first + rows.back().count) * lanes);
    for_each_row(rows, [&](std::size_t k) { std::fill_n(out.row(k), lanes, 0.0); });
    std::vector<std::size_t> places(rules.size());
    do {
      double weight = 1;
      for (std::size_t k = 0; k < rules.size(); ++k) {
        values[latents[k]] = rules[k].nodes[places[k]];
        weight *= rules[k].weights[places[k]];
      }
      inner(batch, values, {one.data(), lanes});
      for_each_row(rows, [&](std::size_t k) {
        double* sum = out.row(k);
        for (std::size_t i = 0; i < lanes; ++i) sum[i] += weight * one[k * lanes + i];
      });
    } while (next_combination(rules, places));
    for (const std::size_t latent : latents) values[latent] = 0;
  };
}

}  // namespace qhl
