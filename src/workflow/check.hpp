#pragma once

#include "job/summary.hpp"
#include "workflow/observer.hpp"

namespace qhl {

/// What a run of the job would take on so many ranks, with `data` if it is a fit. It refuses a job
/// that no kernel can run. Not collective.
CheckReport estimate_cost(const JobSpec& job, const std::vector<Record>* data, int ranks);

/// The same, for this group of ranks, before a run; it also refuses one that is beyond the memory.
/// Collective.
void check_feasible(const JobSpec& job, const std::vector<Record>* data, const Communicator& ranks);

/// What is to be done with a job.
struct Errand {
  const std::vector<Record>* data = nullptr;  ///< For a fit.
  bool certifies = false;
  double trials = 0;       ///< At each point of a study; 0 for a single run.
  bool rehearses = false;  ///< The estimate may take a few seconds to try a fit.
};

/// On so many ranks of this machine's speed, to a factor of about three. It times the likelihood,
/// so it differs from call to call. Nothing if no kernel can run the model. Not collective.
std::optional<double> estimate_seconds(const JobSpec& job, const Errand& errand, int ranks);

/// Tells the observer if the errand may take an hour or more. Collective.
void announce_if_long(const JobSpec& job, const Errand& errand, const Communicator& ranks,
                      Observer& observer);

/// For `qhl check`: the costliest point if the job is a study, the sum of their simulator calls,
/// and the samples that estimated likelihoods need. Not collective.
CheckReport check_job(const JobSpec& job, const std::vector<Record>* data, int ranks);

/// The memory that each rank can count on. Collective.
double memory_per_rank(const Communicator& ranks);

}  // namespace qhl
