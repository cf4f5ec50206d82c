#include "workflow/study.hpp"

#include <charconv>

#include "base/error.hpp"
#include "cli/command.hpp"

namespace qhl::cli {
namespace {

StudyPart parse_part(const std::string& text) {
  if (text.empty()) return {};
  StudyPart part;
  const char* end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, part.index);
  const bool slash = index.ec == std::errc() && *index.ptr == '/';
  const auto count = std::from_chars(slash ? index.ptr + 1 : end, end, part.count);
  if (count.ec != std::errc() || count.ptr != end || part.index >= part.count ||
      part.count > 1'000'000) {
    refuse("--part {}: write it as I/N, with I from 0 to N - 1 and N at most 1000000", text);
  }
  return part;
}

int study(const Invocation& invocation) {
  const StudyPart part = parse_part(invocation.arguments->part);
  const JobSpec job = invocation.job();
  if (part.count > 1 && job.seed == job.source.spare_seed)
    refuse("--part needs a seed, in the job or as --seed, so that all parts share it");
  const auto [summary, path] =
      run_study(job, part, invocation.output(), *invocation.ranks, *invocation.console);
  invocation.console->report(summary);
  invocation.console->saved(path, summary.status == Status::finished);
  return summary.status == Status::finished ? kDone : kInterrupted;
}

}  // namespace

Command study_command() {
  return {"study",
          "Run many simulated trials over a sweep of settings",
          "JOB",
          1,
          1,
          kJob | kOutput | kResume | kJson | kRepeat | kPart,
          "mpirun qhl study jobs/paper/line.toml --set study.trials=4",
          study};
}

}  // namespace qhl::cli
