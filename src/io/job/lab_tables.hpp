#pragma once

#include "io/job/document.hpp"

// The keys that fit a job to a lab: what its hardware offers, what it cares for, and how it drifts.
namespace qhl {

/// Reads `menu`, `goal` and `overhead`, after the rest of [experiment].
void read_design_aims(const Value& experiment, JobSpec& job);

/// Reads [drift] and `device.drift`, after all else.
void read_drift(const Value& root, JobSpec& job);

}  // namespace qhl
