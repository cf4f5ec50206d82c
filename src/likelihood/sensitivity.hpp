#pragma once

#include <vector>

#include "likelihood/likelihood.hpp"
#include "program/system.hpp"

namespace qhl {

/// How a system of all qubits depends on the parameters. It refers to the model and the system.
class Sensitivity {
 public:
  Sensitivity(const Model& model, const System& system);

  /// As in Likelihood.
  [[nodiscard]] Scales scales(const Experiment& experiment, const std::vector<double>& x) const;
  [[nodiscard]] std::vector<std::size_t> inseparable() const;

 private:
  struct Slope {
    std::size_t parameter;
    Expression of_term;
  };
  [[nodiscard]] std::vector<double> jump_rates(const Expression::Values& values) const;
  [[nodiscard]] double value_of(const Affine& sum, const Expression::Values& values) const;

  const Model* model_;
  const System* system_;
  std::vector<Slope> slopes_;
};

/// The shares of a term whose rows are not pinned parameters.
std::vector<Affine::Share> free_shares(const Affine& term, const Prior& prior);

}  // namespace qhl
