#pragma once

#include <optional>
#include <string>
#include <vector>

#include "smc/sampler.hpp"

namespace qhl {

/// What a reader of the mean and the error bars must know: several modes, parameters that the data
/// leave open, and a prior that cuts the posterior off. `covariance` is over all parameters, or
/// null. Collective.
std::vector<std::string> posterior_warnings(const Model& model, const Sampler& sampler,
                                            const std::vector<std::vector<double>>* covariance,
                                            std::span<const Mode> modes, RandomKey key);

/// Why the posterior has not converged, and what to do about it. Not for Doubt::none.
std::string convergence_warning(const Sampler& sampler);

/// Warnings that follow from the model and the number of particles alone.
std::vector<std::string> setup_warnings(const Model& model, const Likelihood& likelihood,
                                        const SmcOptions& smc, bool local);

/// Whether the effective sample size is too small to give a covariance.
bool too_few_effective(const Model& model, const Sampler& sampler);

/// Says what is too narrow, if rounding errors would distort a posterior any narrower than this.
/// `experiment` stands for those of the run.
std::optional<std::string> precision_limit(const Model& model, const Sampler& sampler,
                                           const Experiment& experiment);

}  // namespace qhl
