#include "parallel/launcher.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace qhl {
namespace {

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

std::optional<int> number_in(const char* name) {
  const char* text = std::getenv(name);
  const int number = text != nullptr ? std::atoi(text) : 0;
  return number > 0 ? std::optional(number) : std::nullopt;
}

// A command that is typed into the shell of `srun --pty` inherits the marks of a task, but is none.
// The tasks of an srun in that shell inherit SLURM_PTY_PORT too, but have no terminal.
bool is_in_interactive_shell() {
  const bool has_terminal = tcgetpgrp(STDIN_FILENO) >= 0 || tcgetpgrp(STDOUT_FILENO) >= 0 ||
                            tcgetpgrp(STDERR_FILENO) >= 0;
  return is_set("SLURM_PTY_PORT") && number_in("SLURM_TASK_PID") != getpid() && has_terminal;
}

std::optional<int> if_several(int ranks) { return ranks > 1 ? std::optional(ranks) : std::nullopt; }

}  // namespace

// An mpirun may run within SLURM, so its marks go first.
std::optional<int> ranks_launched() {
  if (is_set("QHL_ALONE")) return std::nullopt;
  if (const auto ranks = number_in("OMPI_COMM_WORLD_SIZE")) return if_several(*ranks);
  // Hydra may give only a port to ask, and the ranks of this node.
  if (is_set("PMI_PORT")) return number_in("MPI_LOCALNRANKS").value_or(1);
  if (!is_set("MPI_LOCALNRANKS") && is_in_interactive_shell()) return std::nullopt;
  for (const char* name : {"PMI_SIZE", "FLUX_JOB_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const auto ranks = number_in(name)) return if_several(*ranks);
  }
  constexpr std::array kMarks = {"PMIX_RANK",   "PMI_RANK",    "PMI_FD",
                                 "ALPS_APP_PE", "PALS_RANKID", "FLUX_TASK_RANK"};
  return std::ranges::any_of(kMarks, is_set) ? std::optional(1) : std::nullopt;
}

}  // namespace qhl
