#include "workflow/predict.hpp"

#include "base/error.hpp"
#include "cli/command.hpp"
#include "workflow/inputs.hpp"

namespace qhl::cli {
namespace {

int predict(const Invocation& invocation) {
  const Arguments& arguments = *invocation.arguments;
  const JobSpec job = invocation.job();
  const bool qiskit = arguments.qiskit_order();
  const Plan plan = read_plan(share_text_file(arguments.files[1], *invocation.ranks), job.model,
                              data_options(job, qiskit), RandomKey(job.seed).child(Purpose::state));
  std::vector<std::string> drawn;
  const std::vector<std::string> names = job.model.parameter_names();
  for (const std::size_t p : job.model.prior.free()) {
    if (!job.device.truth[p]) drawn.push_back(names[p]);
  }
  std::string table;
  invocation.ranks->on_root([&] {
    table = arguments.shots ? predict_counts(job, plan, *arguments.shots, qiskit)
                            : predict_probabilities(job, plan, qiskit);
  });
  invocation.console->warn(plan.warnings);
  if (!drawn.empty())
    invocation.console->note(
        fmt::format("not in device.truth, and so drawn from the prior with seed {}: {}", job.seed,
                    listed(drawn)));
  invocation.deliver(table);
  return kDone;
}

}  // namespace

Command predict_command() {
  return {"predict",
          "Print outcome probabilities, or simulated counts, for a plan of experiments",
          "JOB PLAN",
          2,
          2,
          kJob | kData | kShots | kOutput,
          "qhl predict jobs/rabi.toml jobs/rabi-plan.csv --shots 200",
          predict};
}

}  // namespace qhl::cli
