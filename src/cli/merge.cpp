#include "cli/command.hpp"
#include "workflow/study.hpp"

namespace qhl::cli {
namespace {

int merge(const Invocation& invocation) {
  OutputRequest request = invocation.output();
  request.stem = "merged";
  const auto [summary, path] =
      merge_studies(invocation.arguments->files, request, *invocation.ranks, *invocation.console);
  invocation.console->report(summary);
  invocation.console->saved(path, true);
  return kDone;
}

}  // namespace

Command merge_command() {
  return {"merge",
          "Join the parts of a study into the result of one run",
          "PART.h5...",
          1,
          0,
          kOutput | kJson,
          "qhl merge part-0.h5 part-1.h5 -o study.h5",
          merge};
}

}  // namespace qhl::cli
