#pragma once

#include <memory>

#include "design/designer.hpp"
#include "smc/draws.hpp"

namespace qhl {

/// Draws experiments for a search to score. Not collective.
class Candidates {
 public:
  /// How fast things happen at one setting of the controls.
  struct Pace {
    Scales scales;
    std::vector<double> widths;  ///< Of the energy along the posterior's principal axes, ascending.
    double mode_width = 0;       ///< Of the energy within one mode.
    double fastest = 0;          ///< The highest frequency or rate; above 0.
    double useful = 0;           ///< A fresh candidate is no longer than this,
    double limit = 0;            ///< and no candidate longer than this.
  };
  struct Candidate {
    Experiment experiment;
    /// The inversion, as angles away from the mean, which stay meaningful when the time changes.
    std::vector<double> angles;
    std::shared_ptr<const Pace> pace;
  };

  /// `covariance` is over the free parameters. It keeps a reference to all arguments.
  Candidates(const DesignContext& context, const Draws& subsample,
             const std::vector<double>& covariance);

  [[nodiscard]] Candidate fresh(RandomKey key) const;
  [[nodiscard]] Candidate varied(Candidate candidate, RandomKey key) const;

 private:
  [[nodiscard]] std::shared_ptr<const Pace> pace_of(const Experiment& experiment,
                                                    Scales scales) const;
  [[nodiscard]] std::shared_ptr<const Pace> pace_of(const Experiment& experiment) const;
  [[nodiscard]] double guess(Candidate& candidate, RandomStream& random) const;
  [[nodiscard]] double time_for_width(const Pace& pace, double choice, RandomStream& random) const;
  [[nodiscard]] std::optional<double> time_for_decay(const Pace& pace, RandomStream& random) const;
  void finish(Candidate& candidate, double time) const;

  const DesignContext* context_;
  const Draws* subsample_;
  const std::vector<double>* covariance_;
  std::vector<std::size_t> turned_;   // the free parameters that have an angle
  std::vector<double> mode_widths_;   // of each of them
  bool linear_ = true;                // the Hamiltonian, in its parameters
  std::shared_ptr<const Pace> pace_;  // of all candidates; null if they differ in it
};

}  // namespace qhl
