#pragma once

#include "io/job/names.hpp"

// The entries of [prior] that are laws of many parameters: `multivariate_normal`, and the warm
// start `from`, into which the figures of its run have been copied; see workflow/attachments.hpp.
namespace qhl {

/// A bound of a warm start that stands for none, since a job holds no infinity.
inline constexpr double kNoBound = 1e75;

std::vector<std::string> names_in_joint_priors(const Value& priors);

/// Gives each parameter that those entries name, and that has no entry of its own, its normal law.
/// `marginals` come with what `default` and [noise] give, whose bounds still hold.
Correlations read_joint_priors(const Value& priors, const Model& model,
                               std::vector<std::optional<Marginal>>& marginals,
                               std::vector<std::string>& warnings);

}  // namespace qhl
