#include "base/error.hpp"
#include "cli/command.hpp"
#include "io/data_writer.hpp"
#include "workflow/planning.hpp"

namespace qhl::cli {
namespace {

std::pair<JobSpec, NextBatch> planned(const Invocation& invocation, std::size_t count) {
  const Arguments& arguments = *invocation.arguments;
  if (arguments.from.empty()) {
    if (arguments.files.empty()) refuse("give a job, or --from RUN.h5; see --help");
    const JobSpec job = invocation.job();
    return {job, plan_next(job, invocation.run_options(job, RunCommand::fit), count,
                           *invocation.ranks, *invocation.console)};
  }
  if (arguments.files.size() > 1)
    refuse("--from brings its own data; to add more, fit them all, or use prior.from");
  const ResultFile run(arguments.from, *invocation.ranks);
  const JobSpec job = invocation.job_for(run, !arguments.files.empty());
  return {job, plan_next(job, run, count, *invocation.ranks)};
}

int plan_experiments(const Invocation& invocation) {
  const Arguments& arguments = *invocation.arguments;
  if (!arguments.experiments) refuse("give the size of the batch, as in --experiments 100");
  const auto [job, batch] = planned(invocation, *arguments.experiments);
  if (!arguments.json || !arguments.output.empty())
    invocation.deliver(format_plan(batch.experiments, job.model, arguments.qiskit_order()));
  if (arguments.json) {
    invocation.console->report(batch.report);
    return kDone;
  }
  invocation.console->warn(batch.report.warnings);
  std::string text = render(batch.report);
  text.pop_back();
  invocation.console->note(text);
  return kDone;
}

}  // namespace

Command plan_command() {
  return {"plan",
          "Choose the next batch of experiments, and foresee its error bars",
          "JOB [DATA...]",
          0,
          0,
          kJob | kData | kOutput | kJson | kFrom | kExperiments,
          "qhl plan jobs/pair.toml --experiments 60",
          plan_experiments};
}

}  // namespace qhl::cli
