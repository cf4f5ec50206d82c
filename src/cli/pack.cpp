#include "cli/command.hpp"

namespace qhl::cli {
namespace {

int pack(const Invocation& invocation) {
  const std::string& path = invocation.arguments->files[0];
  // In place, the claim keeps a running job from replacing the file meanwhile.
  const bool in_place = invocation.arguments->output.empty();
  Destination output(in_place ? OutputRequest{path, "", false, true} : invocation.output(),
                     *invocation.ranks, *invocation.console);
  std::optional<ResultFile> saved = output.take_saved();
  const ResultFile file = saved ? std::move(*saved) : ResultFile(path, *invocation.ranks);
  file.pack_into(output.file());
  invocation.console->saved(output.path(), true);
  return kDone;
}

}  // namespace

Command pack_command() {
  return {"pack",
          "Join a large run's shards and its main file into one file",
          "RUN.h5",
          1,
          1,
          kOutput,
          "qhl pack quickstart.h5 -o whole.h5",
          pack};
}

}  // namespace qhl::cli
