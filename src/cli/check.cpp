#include "workflow/check.hpp"

#include "cli/command.hpp"

namespace qhl::cli {
namespace {

int check(const Invocation& invocation) {
  const JobSpec job = invocation.job();
  const DataSet data = invocation.data(job).value_or(DataSet());
  CheckReport report = check_job(job, data.records.empty() ? nullptr : &data.records,
                                 invocation.arguments->ranks.value_or(invocation.ranks->size()));
  report.warnings.insert(report.warnings.begin(), data.warnings.begin(), data.warnings.end());
  invocation.console->report(report);
  return kDone;
}

}  // namespace

Command check_command() {
  return {"check",
          "Validate a job without running it, and print its kernel, memory, cost and time",
          "JOB [DATA...]",
          1,
          0,
          kJob | kJson | kData | kRanks,
          "qhl check jobs/sampled.toml --set smc.particles=1e8 --ranks 64",
          check};
}

}  // namespace qhl::cli
