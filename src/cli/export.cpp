#include "cli/command.hpp"
#include "io/data_writer.hpp"

namespace qhl::cli {
namespace {

int export_records(const Invocation& invocation) {
  const ResultFile file(invocation.arguments->files[0], *invocation.ranks);
  file.expect(ResultFile::Kind::run);
  invocation.deliver(
      format_records(file.records(), file.job().model, invocation.arguments->qiskit_order()));
  return kDone;
}

}  // namespace

Command export_command() {
  return {"export",        "Print a run's records as a data file",   "RUN.h5",      1, 1,
          kData | kOutput, "qhl export quickstart.h5 > records.csv", export_records};
}

}  // namespace qhl::cli
