#include "workflow/compare.hpp"

#include "cli/command.hpp"

namespace qhl::cli {

Command compare_command() {
  return {
      "compare",
      "Print Bayes factors between models fitted to the same records",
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
