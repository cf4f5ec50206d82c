#include "cli/command.hpp"

namespace qhl::cli {

Command certify_command() {
  return {
      "certify",
      "Pass or fail a device against its target, live or from data",
      "JOB [DATA...]",
      1,
      0,
      kJob | kOutput | kResume | kJson | kData,
      "qhl certify jobs/certify.toml",
      [](const Invocation& invocation) { return run_and_report(invocation, RunCommand::certify); }};
}

}  // namespace qhl::cli
