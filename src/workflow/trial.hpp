#pragma once

#include "assess/consensus.hpp"
#include "workflow/run.hpp"

namespace qhl {

/// One trial of a study in progress: a run on a fresh simulated device, or a vote among several.
class TrialRunner {
 public:
  /// `number` counts the trials of a point; the same number gets the same seed at every point.
  TrialRunner(JobSpec job, std::uint64_t index, std::uint64_t number, Communicator ranks,
              Patience patience);

  [[nodiscard]] std::uint64_t index() const { return index_; }
  /// Returns the result once there is one. A failure is a result too. A step for which the
  /// patience runs out changes nothing. Collective.
  std::optional<Trial> step();

 private:
  void finish_run();

  JobSpec job_;
  std::uint64_t index_;
  Communicator ranks_;
  Patience patience_;
  std::unique_ptr<Run> run_;
  std::vector<Trial> results_;
  std::vector<Ballot> ballots_;
};

}  // namespace qhl
