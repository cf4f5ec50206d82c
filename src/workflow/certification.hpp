#pragma once

#include "workflow/inquiry.hpp"

namespace qhl {

/// What `qhl certify` adds to a run. A live run learns until the parameters are within tolerance,
/// then probes for terms outside the model, and stops once the verdict is settled. Calls are
/// collective.
class Certification {
 public:
  /// Refuses a job that has nothing to certify. Not collective.
  static void expect_possible(const JobSpec& job);

  explicit Certification(const Inquiry& inquiry)
      : inquiry_(&inquiry), options_(&inquiry.job.certify.value()) {}

  enum class Next { learn, probe, stop };
  [[nodiscard]] Next next() const;
  [[nodiscard]] Experiment probe() const;
  /// `fit` is the test of all records.
  [[nodiscard]] Certificate certificate(const std::optional<FitTest>& fit) const;

 private:
  [[nodiscard]] Evidence evidence() const;
  [[nodiscard]] bool settled(bool within_tolerance) const;

  const Inquiry* inquiry_;
  const CertifyOptions* options_;
};

}  // namespace qhl
