#pragma once

#include "job/job_spec.hpp"

namespace qhl {

/// A candidate that is to become a parameter of a job.
struct Addition {
  Term term;
  double size;  ///< Its estimate and error, about which its prior is laid.
  double deviation;

  /// Of its parameter: the noise key, or such as `extra_Z0_Z2`.
  [[nodiscard]] std::string parameter() const;
};

/// The job with the additions. A certificate's target for a new term is 0.
JobSpec enlarged_job(const JobSpec& job, std::span<const Addition> additions);

/// The records of a model for an enlarged one, whose inversions leave the new terms alone.
std::vector<Record> for_enlarged(std::vector<Record> records, const Model& model,
                                 const Model& enlarged);

}  // namespace qhl
