#pragma once

#include "io/result_file.hpp"
#include "workflow/inquiry.hpp"
#include "workflow/observer.hpp"

// `qhl plan`: the next batch of experiments. All calls are collective.
namespace qhl {

struct NextBatch {
  std::vector<Experiment> experiments;
  PlanReport report;
};

/// From the prior, or from a fit of `options.data` if there are any.
NextBatch plan_next(const JobSpec& job, RunOptions options, std::size_t count,
                    const Communicator& ranks, Observer& observer);

/// From the posterior of a run of the same model.
NextBatch plan_next(const JobSpec& job, const ResultFile& run, std::size_t count,
                    const Communicator& ranks);

}  // namespace qhl
