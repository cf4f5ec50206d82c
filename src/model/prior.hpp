#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/random.hpp"
#include "model/ceilings.hpp"
#include "model/copula.hpp"

namespace qhl {

/// The joint prior of all parameters.
class Prior {
 public:
  Prior() = default;
  /// The marginals, joined by the correlations and cut to the ceilings. Refuses ceilings that leave
  /// nothing. Two parameters that lie against a ceiling between them keep no other correlation.
  explicit Prior(std::vector<Marginal> marginals, std::vector<Ceiling> ceilings = {},
                 const Correlations& correlations = {});

  [[nodiscard]] std::size_t size() const { return marginals_.size(); }
  /// Narrowed to the values that the ceilings leave possible.
  [[nodiscard]] const Marginal& operator[](std::size_t p) const { return marginals_[p]; }
  /// The parameters that are not pinned.
  [[nodiscard]] const std::vector<std::size_t>& free() const { return free_; }
  [[nodiscard]] const std::vector<Ceiling>& ceilings() const { return ceilings_; }
  /// Null without correlations.
  [[nodiscard]] const Copula* copula() const { return copula_.get(); }
  [[nodiscard]] bool correlates(std::size_t parameter) const;
  /// Whether the prior is the product of its marginals.
  [[nodiscard]] bool independent() const { return groups_.empty() && !tied_ && !copula_; }

  /// How many uniform numbers one draw takes.
  [[nodiscard]] std::size_t uniforms_per_draw() const { return size() + groups_.size(); }
  /// Turns uniforms_per_draw() rows of uniform numbers into a block of draws.
  void transform(const double* uniforms, double* block) const;
  [[nodiscard]] std::vector<double> draw(RandomKey key) const;
  /// The log density of a block, up to a constant.
  void log_density(const double* block, double* row) const;
  /// That constant: log_density() - log_normaliser() integrates to 1 over the free parameters.
  [[nodiscard]] double log_normaliser() const;
  /// Reflects particles that a move has taken past a ceiling back inside. `variances` are the
  /// cloud's, by parameter.
  void confine(double* block, std::span<const double> variances) const;

 private:
  std::vector<Marginal> marginals_;
  std::vector<std::size_t> free_;
  std::vector<std::vector<std::size_t>> groups_;  // parameters that share a common value
  std::vector<Ceiling> ceilings_;
  std::shared_ptr<const TiedParameters> tied_;  // null if there are none
  std::shared_ptr<const Copula> copula_;
};

}  // namespace qhl
