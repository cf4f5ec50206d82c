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

  /// For a caller who measures: the next experiment, which stays the same until tell(). Null once
  /// the run has ended.
  const Experiment* ask();
  /// Brings in a record, which need not be the one asked for, and may come after the run's end.
  void tell(Record record);

  [[nodiscard]] const Inquiry& inquiry() const { return inquiry_; }
  [[nodiscard]] Inquiry& inquiry() { return inquiry_; }

 private:
  struct Request {
    Experiment experiment;
    Certification::Next kind;
  };

  // A stage of an update, or else the design of an experiment.
  void advance();
  void take(Record record);
  // Each returns why the run ends, if it does.
  StopReason update();
  StopReason experiment();
  [[nodiscard]] StopReason limit_reached() const;
  [[nodiscard]] std::optional<Experiment> design_ahead() const;

  Inquiry inquiry_;
  Recovery recovery_;
  std::optional<Certification> certification_;
  std::optional<Request> request_;  // designed, and not yet measured
};

}  // namespace qhl
