#pragma once

#include "io/data_file.hpp"
#include "io/job_file.hpp"

// Users' files, read by rank 0 alone, so that they need exist on one node only and may be pipes.
// All calls are collective.
namespace qhl {

TextFile share_text_file(const std::string& path, const Communicator& ranks);

/// All ranks get rank 0's spare seed, and the files that the job names. `qiskit_order` is that of
/// its menu.
JobSpec share_job(JobSource source, const Communicator& ranks, bool qiskit_order = false);

/// `warnings` gets the choices made in decoding the file.
JobSpec load_job(const std::string& path, const std::vector<Override>& overrides, bool qiskit_order,
                 const Communicator& ranks, std::vector<std::string>& warnings);

DataOptions data_options(const JobSpec& job, bool qiskit_order);
DataSet load_data(const std::vector<std::string>& paths, const JobSpec& job, bool qiskit_order,
                  const Communicator& ranks);

}  // namespace qhl
