#pragma once

#include "batch/outlook.hpp"

// Experiments for a batch to choose from, all within what the job allows. No call is collective.
namespace qhl {

/// At any time from well below one over the posterior's width to the end of the signal.
Experiment propose(const DesignContext& context, const Outlook& outlook, RandomKey key);

/// One like it, at a nearby time and perhaps with another state, basis or control.
Experiment propose_near(const DesignContext& context, Experiment experiment, RandomKey key);

}  // namespace qhl
