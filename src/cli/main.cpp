// The program, and its guard against an exit code that is not its own. Libraries end a process
// with the code 1 when they give up, as Open MPI does in MPI_Init, and here 1 is a verdict.
#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>

#include "cli/command_line.hpp"

namespace {

// The process that has not yet come to its own end; a child is not guarded.
std::atomic<pid_t> guarded = 0;

bool is_false_verdict(int code) {
  using namespace qhl::cli;
  return guarded == getpid() &&
         (code == kDone || code == kCertificationFailed || code == kUndecided);
}

}  // namespace

// This takes the place of the C library's for all shared libraries, which call it to skip the
// handlers of exit().
extern "C" void _exit(int code) {  // NOLINT(readability-inconsistent-declaration-parameter-name)
  if (is_false_verdict(code)) {
    constexpr std::string_view kMessage =
        "qhl: a library has ended the program. If it is MPI, see that mpirun or srun --mpi matches "
        "the MPI that qhl was built with\n";
    [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
    code = static_cast<int>(qhl::Fault::internal);
  }
  while (true) syscall(SYS_exit_group, code);
}

// By this call Open MPI first tells its launcher which code to exit with.
extern "C" int PMIx_Abort(int code, const char* message, void* processes, std::size_t count) {
  void* next = dlsym(RTLD_NEXT, "PMIx_Abort");
  // A plug-in's libraries are not among those that come next.
  if (void* library = dlopen("libpmix.so.2", RTLD_LAZY | RTLD_NOLOAD);
      next == nullptr && library != nullptr)
    next = dlsym(library, "PMIx_Abort");
  if (next == nullptr || is_false_verdict(code)) _exit(code);
  return reinterpret_cast<decltype(&PMIx_Abort)>(next)(code, message, processes, count);
}

// NOLINTNEXTLINE(bugprone-exception-escape): only a failure to print can escape
int main(int count, char** words) {
  guarded = getpid();
  on_exit(
      [](int code, void* /*unused*/) {
        if (is_false_verdict(code)) _exit(code);
      },
      nullptr);
  const int code = qhl::cli::run_program({words + 1, words + count});
  guarded = 0;
  return code;
}
