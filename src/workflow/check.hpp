#pragma once

#include "job/summary.hpp"

namespace qhl {

/// What a run of the job would take on so many ranks, with `data` if it is a fit. It refuses a job
/// that no kernel can run. Not collective.
CheckReport estimate_cost(const JobSpec& job, const std::vector<Record>* data, int ranks);

/// The same, for this group of ranks, before a run; it also refuses one that is beyond the memory.
/// Collective.
void check_feasible(const JobSpec& job, const std::vector<Record>* data, const Communicator& ranks);

/// For `qhl check`: the costliest point if the job is a study, the sum of their simulator calls,
/// and the samples that estimated likelihoods need. Not collective.
CheckReport check_job(const JobSpec& job, const std::vector<Record>* data, int ranks);

/// The memory that each rank can count on. Collective.
double memory_per_rank(const Communicator& ranks);

}  // namespace qhl
