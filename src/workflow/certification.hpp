#pragma once

#include "workflow/inquiry.hpp"

namespace qhl {

/// What `qhl certify` adds to a run. A live run learns until the parameters are within tolerance,
/// and then probes for terms outside the model. If they seem outside, it challenges the good
/// devices instead. Probes and challenges make up its Wager. It stops once the verdict is settled.
/// Calls are collective.
class Certification {
 public:
  /// Refuses a job that has nothing to certify. Not collective.
  static void expect_possible(const JobSpec& job);

  explicit Certification(const Inquiry& inquiry)
      : inquiry_(&inquiry), options_(&inquiry.job.certify.value()) {}

  enum class Next { learn, probe, term_probe, challenge, stop };
  [[nodiscard]] Next next() const;
  /// Of the kind that next() has just asked for, unless that is to learn.
  [[nodiscard]] Experiment design(Next kind) const;
  /// Enters its record in `state`. Call it before the sampler gets that record.
  void note(Next kind, const Record& record, RunState& state) const;
  [[nodiscard]] Certificate certificate(const Findings& findings) const;

 private:
  [[nodiscard]] Evidence evidence() const;
  /// Once the parameters are surely within them.
  [[nodiscard]] Next after_tolerances() const;
  [[nodiscard]] bool is_settled_by_errors() const;
  [[nodiscard]] bool doubts_model() const;
  [[nodiscard]] Experiment probe() const;
  [[nodiscard]] Experiment challenge() const;

  const Inquiry* inquiry_;
  const CertifyOptions* options_;
  mutable std::optional<Experiment> term_probe_;  // deciding on one has designed it
};

}  // namespace qhl
