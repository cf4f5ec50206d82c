#include "workflow/discover.hpp"

#include "cli/command.hpp"

namespace qhl::cli {
namespace {

int discover_terms(const Invocation& invocation) {
  const JobSpec job = invocation.job();
  const std::string& written = invocation.arguments->write_job;
  invocation.expect_no_input("--write-job", written);
  const auto [summary, path] =
      discover(job, invocation.run_options(job, RunCommand::fit), {invocation.output(), written},
               *invocation.ranks, *invocation.console);
  invocation.console->report(summary);
  invocation.console->saved(path, true);
  if (!written.empty()) invocation.console->note("the enlarged job is in " + written);
  return kDone;
}

}  // namespace

Command discover_command() {
  return {"discover",
          "Find the terms that the model lacks, and bound the others",
          "JOB DATA...",
          2,
          0,
          kJob | kOutput | kJson | kData | kWriteJob,
          "qhl discover jobs/rabi.toml jobs/rabi-simulated.csv --set prior.detuning=0",
          discover_terms};
}

}  // namespace qhl::cli
