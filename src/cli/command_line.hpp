#pragma once

#include "cli/command.hpp"

namespace qhl::cli {

/// Runs the command that the words give, without the program's name, and returns its exit code.
/// The Python package calls it too, which is why the two give the same bits. Collective.
int execute(std::vector<std::string> words, const Host& host);

/// The whole program: MPI, the command, and its errors as messages and exit codes.
int run_program(const std::vector<std::string>& words);

}  // namespace qhl::cli
