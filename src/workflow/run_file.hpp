#pragma once

#include "io/result_file.hpp"
#include "workflow/inquiry.hpp"

// A run in its result file. It can be saved between any two steps, and resumed on any number of
// ranks with the same result.
namespace qhl {

/// Returns the summary that it wrote; see summarise(). `output` is needed on rank 0 only.
/// Collective.
Summary save_run(const Inquiry& inquiry, const OutputFile* output, StopReason interruption,
                 const std::optional<Vote>& vote = {});

/// Refuses a file of another command or job. Not collective.
void expect_resumable(const ResultFile& file, const JobSpec& job, RunCommand command,
                      bool recorded);

/// Takes up a saved run, and refuses one of another job or other data. Collective.
void resume_run(Inquiry& inquiry, const ResultFile& file);

}  // namespace qhl
