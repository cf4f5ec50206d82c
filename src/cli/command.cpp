#include "cli/command.hpp"

#include <filesystem>

#include "base/error.hpp"
#include "workflow/inputs.hpp"
#include "workflow/launch.hpp"

namespace qhl::cli {

JobSpec Invocation::job() const {
  std::vector<Override> overrides;
  for (const std::string& assignment : arguments->assignments)
    overrides.push_back(parse_override(assignment));
  if (arguments->seed)
    overrides.push_back({"seed", *arguments->seed, "--seed " + *arguments->seed});
  if (arguments->repeat)
    overrides.push_back({"vote.runs", *arguments->repeat, "--repeat " + *arguments->repeat});
  std::vector<std::string> warnings;
  JobSpec loaded = load_job(arguments->files[0], overrides, *ranks, warnings);
  console->warn(warnings);
  return loaded;
}

std::vector<std::string> Invocation::data_files() const {
  return {arguments->files.begin() + 1, arguments->files.end()};
}

OutputRequest Invocation::output() const {
  ranks->on_root([&] {
    for (const std::string& file : arguments->files) {
      std::error_code ignored;
      if (std::filesystem::equivalent(file, arguments->output, ignored))
        refuse("-o {}: this is one of the input files", arguments->output);
    }
  });
  const std::string stem = std::filesystem::path(arguments->files[0]).stem();
  return {arguments->output, stem == "-" ? "qhl" : stem, arguments->force, arguments->resume};
}

void Invocation::deliver(const std::string& table) const {
  if (arguments->output.empty()) return console->print(table);
  const Destination destination(output(), *ranks, *console);
  ranks->on_root([&] { destination.file()->replace_with_text(table); });
  console->saved(destination.path(), true);
}

int run_and_report(const Invocation& invocation, RunCommand command) {
  const JobSpec job = invocation.job();
  RunOptions options;
  options.command = command;
  if (const std::vector<std::string> files = invocation.data_files(); !files.empty()) {
    DataSet data = load_data(files, job, invocation.arguments->qiskit_order(), *invocation.ranks);
    options.data = std::move(data.records);
    options.warnings = std::move(data.warnings);
  }
  const auto [summary, path] =
      launch(job, options, invocation.output(), *invocation.ranks, *invocation.console);
  invocation.console->report(summary);
  invocation.console->saved(path, summary.status == Status::finished);
  if (summary.status != Status::finished) return kInterrupted;
  if (summary.verdict == Verdict::fail) return kCertificationFailed;
  return summary.verdict == Verdict::undecided ? kUndecided : kDone;
}

}  // namespace qhl::cli
