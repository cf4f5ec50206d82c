#pragma once

#include <span>
#include <vector>

namespace qhl {

/// A model's log evidence, as a run has estimated it.
struct EstimatedEvidence {
  double log_evidence;
  double error;  ///< The standard error.
};

/// The probabilities of the models, from equal prior odds, averaged over the normal errors of their
/// evidences. They are good to about 0.005, and always the same for the same arguments.
std::vector<double> model_probabilities(std::span<const EstimatedEvidence> models);

/// Whether `a` is ahead of `b` by more than their errors can explain.
bool is_clearly_ahead(const EstimatedEvidence& a, const EstimatedEvidence& b);

}  // namespace qhl
