#pragma once

#include "workflow/certification.hpp"
#include "workflow/recovery.hpp"

namespace qhl {

/// The loop of `learn`, `fit` and `certify`, a step at a time: design, measure, update, resample,
/// stop. Calls are collective unless they only return a member.
class Run {
 public:
  Run(JobSpec job, const Communicator& ranks, RunOptions options);

  /// One measurement, or one stage of an update. Returns false once the run has ended.
  bool step();

  [[nodiscard]] const Inquiry& inquiry() const { return inquiry_; }
  [[nodiscard]] Inquiry& inquiry() { return inquiry_; }

 private:
  // Each returns why the run ends, if it does.
  StopReason update();
  StopReason experiment();
  [[nodiscard]] StopReason limit_reached() const;
  [[nodiscard]] std::optional<Experiment> design_ahead() const;
  void measure(const Experiment& experiment, Certification::Next kind);

  Inquiry inquiry_;
  Recovery recovery_;
  std::optional<Certification> certification_;
};

}  // namespace qhl
