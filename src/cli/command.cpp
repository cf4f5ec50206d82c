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
  const std::string& path = arguments->files[0];
  TextFile file = text(path);
  JobSource source{file.name, std::move(file.text), std::filesystem::path(path).parent_path(),
                   overrides};
  source.own_device = device != nullptr;
  JobSpec loaded = share_job(std::move(source), *ranks, arguments->qiskit_order());
  console->warn(file.warnings);
  return loaded;
}

JobSpec Invocation::job_for(const ResultFile& run, bool given) const {
  run.expect(ResultFile::Kind::run);
  if (!given && !arguments->assignments.empty())
    refuse("--set changes a job, and with --from alone there is none");
  if (!given) return run.job();
  JobSpec own = job();
  if (const auto difference = difference_in_model(run.job(), own))
    refuse("{} is a run of another model than that of {}: {}", run.path(), own.source.name,
           *difference);
  return own;
}

TextFile Invocation::text(const std::string& path) const {
  return texts != nullptr ? share_text_file(path, *ranks, *texts) : share_text_file(path, *ranks);
}

std::optional<DataSet> Invocation::data(const JobSpec& job) const {
  if (arguments->files.size() < 2) return std::nullopt;
  std::vector<TextFile> files;
  for (const std::string& path : std::span(arguments->files).subspan(1))
    files.push_back(text(path));
  return read_data(files, job.model, data_options(job, arguments->qiskit_order()));
}

void Invocation::expect_no_input(const char* option, const std::string& path) const {
  std::vector<std::string> inputs = arguments->files;
  inputs.push_back(arguments->from);
  ranks->on_root([&] {
    for (const std::string& file : inputs) {
      std::error_code ignored;
      if (std::filesystem::equivalent(file, path, ignored))
        refuse("{} {}: this is one of the input files", option, path);
    }
  });
}

RunOptions Invocation::run_options(const JobSpec& job, RunCommand command) const {
  RunOptions options;
  options.command = command;
  options.instrument.respond = device;
  options.patience = {[observer = console] { return observer->stop_requested(); }};
  if (std::optional<DataSet> set = data(job)) options.take(std::move(*set));
  return options;
}

OutputRequest Invocation::output() const {
  expect_no_input("-o", arguments->output);
  const std::string stem =
      std::filesystem::path(arguments->files.empty() ? arguments->from : arguments->files[0])
          .stem();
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
  const RunOptions options = invocation.run_options(job, command);
  const auto [summary, path] =
      launch(job, options, invocation.output(), *invocation.ranks, *invocation.console);
  invocation.console->report(summary);
  invocation.console->saved(path, summary.status == Status::finished);
  if (summary.status != Status::finished) return kInterrupted;
  if (summary.verdict == Verdict::fail) return kCertificationFailed;
  return summary.verdict == Verdict::undecided ? kUndecided : kDone;
}

}  // namespace qhl::cli
