#include "cli/command.hpp"

namespace qhl::cli {

Command learn_command() {
  return {
      "learn",
      "Choose experiments, run them on the device, and update the posterior",
      "JOB",
      1,
      1,
      kJob | kOutput | kResume | kJson | kRepeat,
      "mpirun qhl learn jobs/quickstart.toml --set model.qubits=12",
      [](const Invocation& invocation) { return run_and_report(invocation, RunCommand::learn); }};
}

}  // namespace qhl::cli
