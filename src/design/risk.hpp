#pragma once

#include "design/options.hpp"
#include "likelihood/likelihood.hpp"
#include "parallel/communicator.hpp"

namespace qhl {

struct RiskOptions {
  std::vector<double> times;
  std::vector<double> inversion;  ///< Empty for none.
};

/// What one shot leaves of the prior's uncertainty, by time; see parameters_in_loss().
struct RiskCurve {
  std::vector<double> time;
  /// The posterior variance, averaged over the device's outcomes, as the paper defines the risk.
  std::vector<double> risk;
  /// The loss of the posterior mean. It differs from `risk` only if the device has noise that the
  /// model lacks.
  std::vector<double> mean_squared_error;
  double prior_variance = 0;
  std::vector<std::string> warnings;
};

struct RiskProblem {
  const Model* model;
  const Likelihood* believed;
  const Likelihood* real;       ///< The same parameters, with the noise that the device really has.
  const DesignOptions* design;  ///< With one state, one measurement and fixed controls.
  RiskOptions options;
  std::uint64_t particles;
  RandomKey key;
};

/// Integrates over the prior on a low-discrepancy lattice of particles. Collective.
RiskCurve bayes_risk(const RiskProblem& problem, const Communicator& ranks);

}  // namespace qhl
