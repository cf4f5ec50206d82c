#include "cli/command.hpp"

namespace qhl::cli {

Command fit_command() {
  return {"fit",
          "Infer the parameters from recorded data",
          "JOB DATA...",
          2,
          0,
          kJob | kOutput | kResume | kJson | kData | kRepeat,
          "qhl fit jobs/rabi.toml jobs/rabi-simulated.csv",
          [](const Invocation& invocation) { return run_and_report(invocation, RunCommand::fit); }};
}

}  // namespace qhl::cli
