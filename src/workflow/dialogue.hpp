#pragma once

#include "workflow/run.hpp"

namespace qhl {

/// A run that its caller drives and saves, as the Learner of C++ and of Python do. Calls are
/// collective unless they only return a member.
class Dialogue {
 public:
  /// Refuses a job that cannot be run.
  Dialogue(const JobSpec& job, Communicator ranks, RunOptions options);

  [[nodiscard]] const Inquiry& inquiry() const { return run_->inquiry(); }

  /// Measures once on the run's device, and updates. Returns false once the run has ended.
  bool step();
  /// As Run's. From then on, a device is no longer simulated.
  const Experiment* ask();
  /// Rank 0's `make` gives the record, which is checked, and stamped unless it has been.
  void tell(const std::function<Record()>& make);

  /// With the test of fit and the verdict, as if the run had stopped here.
  [[nodiscard]] Summary conclusion();
  /// `concludes` chooses that summary over the quick one of a checkpoint. Either can be resumed.
  void save(const std::string& path, bool replace, bool concludes);
  void resume(const std::string& path);

 private:
  void expect_live();
  template <typename Action>
  Summary as_if_ended(const Action& action);

  Communicator ranks_;
  RunOptions options_;
  std::unique_ptr<Run> run_;
};

}  // namespace qhl
