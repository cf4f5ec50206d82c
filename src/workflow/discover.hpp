#pragma once

#include "workflow/launch.hpp"

namespace qhl {

struct DiscoverRequest {
  OutputRequest output;
  std::string job_path;  ///< For the enlarged job; empty for none.
};

/// Finds the terms that the job's model lacks, fits the enlarged model to the data of `options`,
/// and saves that fit. Collective.
Outcome<Summary> discover(const JobSpec& job, const RunOptions& options,
                          const DiscoverRequest& request, const Communicator& ranks,
                          Observer& observer);

}  // namespace qhl
