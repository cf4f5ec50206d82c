#include "program/ranges.hpp"

#include <algorithm>
#include <cmath>

namespace qhl {
namespace {

// In standard deviations, for normal laws.
constexpr double kBulk = 3;

Interval bulk_of(const Marginal& m) {
  if (m.kind != Marginal::Kind::normal) return {std::min(m.a, m.b), std::max(m.a, m.b)};
  return {std::max(m.lowest, m.a - kBulk * m.b), std::min(m.highest, m.a + kBulk * m.b)};
}

void widen(Interval& range, double value) {
  range = {std::min(range.low, value), std::max(range.high, value)};
}

}  // namespace

SymbolRanges::SymbolRanges(const Model& model)
    : parameter([prior = &model.prior](std::size_t p) { return bulk_of((*prior)[p]); }),
      latents(&model.physics.latents),
      controls(model.controls.size(), {HUGE_VAL, -HUGE_VAL}) {}

void SymbolRanges::include(const Model& model, const Experiment& experiment) {
  widen(duration, std::min(experiment.time, 1e100));
  for (std::size_t c = 0; c < controls.size(); ++c) {
    const Control& control = experiment.controls.at(model.controls[c]);
    if (control.points.empty()) widen(controls[c], control.value);
    for (const auto& point : control.points) widen(controls[c], point[1]);
  }
}

Interval SymbolRanges::of(Expression::Op kind, std::size_t index) const {
  using Op = Expression::Op;
  if (kind == Op::parameter) return parameter(index);
  if (kind == Op::control) return controls[index];
  if (kind == Op::duration) return duration;
  if (kind == Op::time) return {0, duration.high};
  const Latent& latent = (*latents)[index];
  if (latent.choices.empty())
    return {latent.mean - kBulk * latent.deviation, latent.mean + kBulk * latent.deviation};
  return {std::ranges::min(latent.choices), std::ranges::max(latent.choices)};
}

Interval SymbolRanges::enclosure(const Expression& formula) const {
  return enclose(formula, [&](Expression::Op kind, std::size_t index) { return of(kind, index); });
}

double SymbolRanges::largest(const Expression& formula) const {
  constexpr int kSamples = 32;
  const auto [low, high] = enclosure(formula);
  if (std::isfinite(low) && std::isfinite(high)) return std::max(-low, high);
  double most = 0;
  for (int k = 0; k < kSamples; ++k) {
    const double value = formula.evaluate([&](Expression::Op kind, std::size_t index) {
      const Interval range = of(kind, index);
      return std::lerp(range.low, range.high, (k + 0.5) / kSamples);
    });
    if (std::isfinite(value)) most = std::max(most, std::abs(value));
  }
  return most;
}

double SymbolRanges::largest(const Affine& sum, const Tape& tape) const {
  double size = std::abs(sum.fixed);
  for (const auto& [row, weight] : sum.shares) {
    const Interval range =
        row < tape.parameters() ? parameter(row) : Interval{0, largest(tape.formula(row))};
    size += std::abs(weight) * std::max(-range.low, range.high);
  }
  return size;
}

}  // namespace qhl
