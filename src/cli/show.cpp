#include "cli/command.hpp"

namespace qhl::cli {
namespace {

int show(const Invocation& invocation) {
  const ResultFile file(invocation.arguments->files[0], *invocation.ranks);
  switch (file.kind()) {
    case ResultFile::Kind::run:
      invocation.console->report(from_json<Summary>(file.summary()));
      break;
    case ResultFile::Kind::study:
      invocation.console->report(from_json<StudySummary>(file.summary()));
      break;
    case ResultFile::Kind::risk:
      invocation.console->report(from_json<RiskCurve>(file.summary()));
      break;
  }
  return kDone;
}

}  // namespace

Command show_command() {
  return {"show",
          "Print the summary of a result file again",
          "RUN.h5",
          1,
          1,
          kJson,
          "qhl show quickstart.h5 --json",
          show};
}

}  // namespace qhl::cli
