#pragma once

#include <vector>

#include "model/experiment.hpp"
#include "model/interval.hpp"
#include "program/system.hpp"

namespace qhl {

/// Where the symbols of formulas lie, for estimates of how large the formulas get.
struct SymbolRanges {
  /// Gives the range of a parameter.
  std::function<Interval(std::size_t)> parameter;
  const std::vector<Latent>* latents = nullptr;
  std::vector<Interval> controls;  ///< By control of the model.
  Interval duration{HUGE_VAL, -HUGE_VAL};

  /// Over the bulk of the prior, and no experiment yet. It refers to the model.
  explicit SymbolRanges(const Model& model);
  /// Widens the ranges of the controls and the duration.
  void include(const Model& model, const Experiment& experiment);

  [[nodiscard]] Interval of(Expression::Op kind, std::size_t index) const;
  [[nodiscard]] Interval enclosure(const Expression& formula) const;
  /// At least the largest size of the formula, unless intervals cannot bound it; then the largest
  /// along the diagonal of the ranges.
  [[nodiscard]] double largest(const Expression& formula) const;
  [[nodiscard]] double largest(const Affine& sum, const Tape& tape) const;
};

}  // namespace qhl
