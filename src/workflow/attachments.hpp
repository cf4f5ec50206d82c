#pragma once

#include "io/job_file.hpp"
#include "parallel/communicator.hpp"

namespace qhl {

/// Copies into a job what it needs of the files that it names: the text of its menu, and the
/// figures of its warm start. So the job in a result file stands alone. Collective.
void attach_files(JobSource& source, bool qiskit_order, const Communicator& ranks);

}  // namespace qhl
