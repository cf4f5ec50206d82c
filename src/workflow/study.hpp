#pragma once

#include "workflow/launch.hpp"

namespace qhl {

/// Which trials to run: those whose index is `index` modulo `count`.
struct StudyPart {
  std::uint64_t index = 0;
  std::uint64_t count = 1;
};

/// Runs simulated trials at every point of the sweep. They certify if the job has [certify], and
/// learn otherwise. A trial depends on the seed and its number alone, so results do not depend on
/// the ranks, on restarts or on the split into parts. Collective.
Outcome<StudySummary> run_study(const JobSpec& job, StudyPart part, const OutputRequest& request,
                                const Communicator& ranks, Observer& observer);

/// Joins the files of all parts of a study. Collective.
Outcome<StudySummary> merge_studies(const std::vector<std::string>& paths,
                                    const OutputRequest& request, const Communicator& ranks,
                                    Observer& observer);

/// `points` are the jobs of the sweep. Not collective.
StudySummary summarise_study(const JobSpec& job, const std::vector<JobSpec>& points,
                             const StudyState& state, int ranks);

}  // namespace qhl
