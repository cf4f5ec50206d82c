#include "workflow/predict.hpp"

#include "base/error.hpp"
#include "cli/command.hpp"
#include "workflow/forecast.hpp"
#include "workflow/inputs.hpp"

namespace qhl::cli {
namespace {

int predict_from_run(const Invocation& invocation) {
  const Arguments& arguments = *invocation.arguments;
  if (arguments.shots) refuse("--shots simulates a known device, and cannot be used with --from");
  const ResultFile run(arguments.from, *invocation.ranks);
  const JobSpec job = invocation.job_for(run, arguments.files.size() > 1);
  const bool qiskit = arguments.qiskit_order();
  const Plan plan = read_plan(invocation.text(arguments.files.back()), job.model,
                              data_options(job, qiskit), RandomKey(job.seed).child(Purpose::state));
  const std::string table = forecast_from(run, plan, qiskit, *invocation.ranks);
  invocation.console->warn(plan.warnings);
  if (const auto summary = from_json<Summary>(run.summary());
      summary.converged == false || (summary.fit && !summary.fit->adequate))
    invocation.console->warn(
        {run.path() +
         " has not converged or does not fit its data, so the bands may be too narrow"});
  invocation.deliver(table);
  return kDone;
}

int predict(const Invocation& invocation) {
  const Arguments& arguments = *invocation.arguments;
  if (!arguments.from.empty()) return predict_from_run(invocation);
  if (arguments.files.size() < 2)
    refuse(
        "the usage is `qhl predict JOB PLAN`, or `qhl predict --from RUN.h5 PLAN`; files given: 1");
  const JobSpec job = invocation.job();
  const bool qiskit = arguments.qiskit_order();
  const Plan plan = read_plan(invocation.text(arguments.files[1]), job.model,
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
          1,
          2,
          kJob | kData | kShots | kOutput | kFrom,
          "qhl predict jobs/rabi.toml jobs/rabi-plan.csv --shots 200",
          predict};
}

}  // namespace qhl::cli
