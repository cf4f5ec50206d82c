#pragma once

#include "job/job_spec.hpp"

namespace qhl {

/// The job with `likelihood.method = "local"`, if it leaves the method open and the full likelihood
/// is out of reach or far slower. `data` is null for a live run. Not collective.
JobSpec with_method_chosen(const JobSpec& job, const std::vector<Record>* data);

/// The same for a model that may get any term, however quick its own kernel is.
JobSpec with_method_for_any_terms(const JobSpec& job, const std::vector<Record>& data);

}  // namespace qhl
