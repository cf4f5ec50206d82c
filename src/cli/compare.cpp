#include "workflow/compare.hpp"

#include "cli/command.hpp"

namespace qhl::cli {

Command compare_command() {
  return {
      "compare",
      "Weigh models of the same data against each other, by Bayes factors",
      "RUN.h5...",
      2,
      0,
      kJson,
      "qhl compare with-detuning.h5 without-detuning.h5",
      [](const Invocation& invocation) -> int {
        invocation.console->report(compare_runs(invocation.arguments->files, *invocation.ranks));
        return kDone;
      }};
}

}  // namespace qhl::cli
