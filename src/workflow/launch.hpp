#pragma once

#include "workflow/destination.hpp"
#include "workflow/run.hpp"

namespace qhl {

template <typename Report>
struct Outcome {
  Report summary;
  std::string path;
};

/// Carries a run to its end or to an interruption, with checkpoints, and leaves the result in its
/// file. With several `vote.runs`, each has a file of its own and the result is their consensus.
///
/// If the device fails or the data are impossible, it saves the run before it throws. Collective.
Outcome<Summary> launch(const JobSpec& job, const RunOptions& options, const OutputRequest& request,
                        const Communicator& ranks, Observer& observer);

/// For a run that is not saved, so that a wish to stop abandons it. Collective.
void run_to_end(Run& run, Observer& observer);

/// A run's part in a vote.
Ballot ballot_of(const Summary& summary, const Model& model);

}  // namespace qhl
