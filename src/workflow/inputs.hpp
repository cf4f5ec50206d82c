#pragma once

#include "io/data_file.hpp"
#include "io/job_file.hpp"

// Users' files, read by rank 0 alone, so that they need exist on one node only and may be pipes.
// All calls are collective.
namespace qhl {

/// Texts that a caller has in memory, by the names under which they stand in for files.
using Texts = std::map<std::string, std::string>;

TextFile share_text_file(const std::string& path, const Communicator& ranks,
                         const Texts& texts = {});

/// All ranks get rank 0's spare seed, and the files that the job names. `qiskit_order` is that of
/// its menu.
JobSpec share_job(JobSource source, const Communicator& ranks, bool qiskit_order = false);

DataOptions data_options(const JobSpec& job, bool qiskit_order);

}  // namespace qhl
