#include "device/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <thread>

#include "base/error.hpp"
#include "base/stopwatch.hpp"

namespace qhl {
namespace {

// With these, a child that uses MPI or srun itself would try to join our job.
bool from_launcher(std::string_view variable) {
  constexpr std::array kPrefixes = {
      "OMPI_",           "PMIX_",          "PMI_",          "OPAL_",
      "ORTE_",           "HYDRA_",         "SLURM_STEP",    "SLURM_PMI",
      "SLURM_SRUN_",     "SLURM_CPU_BIND", "SLURM_PROCID=", "SLURM_LOCALID=",
      "SLURM_TASK_PID=", "SLURM_GTIDS=",   "PRTE_",         "MPI_LOCAL"};
  return !variable.starts_with("OMPI_ALLOW_RUN_AS_ROOT") &&
         std::any_of(kPrefixes.begin(), kPrefixes.end(),
                     [&](const char* p) { return variable.starts_with(p); });
}

struct Pipe {
  FileDescriptor reading;
  FileDescriptor writing;
  Pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0)
      fail(Fault::io, "cannot create a pipe: {}", std::strerror(errno));
    reading = FileDescriptor(ends[0]);
    writing = FileDescriptor(ends[1]);
  }
};

struct Launch {
  std::vector<char*> arguments;
  std::vector<char*> environment;
  const char* folder;
  int input;
  int output;
  int lifeline;
  pid_t parent;
  volatile int failure = 0;  // written by the child, which shares our memory until it execs
};

// The steps of posix_spawn, and two that it lacks: the child is ended when we are killed, and it
// is freed from our core binding.
int become_child(void* argument) {
  Launch& launch = *static_cast<Launch*>(argument);
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  cpu_set_t everywhere;
  std::memset(&everywhere, 0xFF, sizeof(everywhere));
  sched_setaffinity(0, sizeof(everywhere), &everywhere);
  for (int number = 1; number < NSIG; ++number) signal(number, SIG_DFL);
  // SLURM may send its warning to every process of a job, and the child must outlive that.
  signal(SIGUSR1, SIG_IGN);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  if (getppid() == launch.parent && dup2(launch.input, STDIN_FILENO) >= 0 &&
      dup2(launch.output, STDOUT_FILENO) >= 0 &&
      (*launch.folder == '\0' || chdir(launch.folder) == 0)) {
    // When we die, our end of this pipe closes, and the kernel then signals the child's whole
    // group.
    constexpr int kLifeline = STDERR_FILENO + 1;
    dup2(launch.lifeline, kLifeline);
    fcntl(kLifeline, F_SETFD, 0);
    fcntl(kLifeline, F_SETOWN, -getpid());
    fcntl(kLifeline, F_SETSIG, SIGTERM);
    fcntl(kLifeline, F_SETFL, O_ASYNC);
    closefrom(kLifeline + 1);
    execvpe(launch.arguments[0], launch.arguments.data(), launch.environment.data());
  }
  launch.failure = errno;
  _exit(127);
}

// Blocks signals for a scope, and discards a SIGPIPE that was raised in it.
class SignalBlock {
 public:
  SignalBlock() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~SignalBlock() {
    sigset_t broken;
    sigemptyset(&broken);
    sigaddset(&broken, SIGPIPE);
    const timespec now{};
    sigtimedwait(&broken, nullptr, &now);
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
  }

 private:
  sigset_t before_{};
};

}  // namespace

ChildProcess::ChildProcess(Options options) : options_(std::move(options)) {
  Pipe to_child;
  Pipe from_child;
  Pipe lifeline;
  Launch launch{{},
                {},
                options_.folder.c_str(),
                to_child.reading.get(),
                from_child.writing.get(),
                lifeline.reading.get(),
                getpid()};
  for (std::string& word : options_.command) launch.arguments.push_back(word.data());
  launch.arguments.push_back(nullptr);
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!from_launcher(*variable)) launch.environment.push_back(*variable);
  }
  launch.environment.push_back(nullptr);
  {
    // Unlike fork, this does not copy the page tables, which interconnect drivers forbid.
    std::vector<std::max_align_t> stack(std::size_t{1} << 14);
    const SignalBlock blocked;
    pid_ =
        clone(become_child, stack.data() + stack.size(), CLONE_VM | CLONE_VFORK | SIGCHLD, &launch);
    if (pid_ < 0) launch.failure = errno;
  }
  if (launch.failure != 0) {
    if (pid_ > 0) waitpid(pid_, nullptr, 0);
    fail(Fault::io, "cannot start {}: {}", quote(options_.command[0]),
         std::strerror(launch.failure));
  }
  lifeline_ = std::move(lifeline.writing);
  input_ = std::move(to_child.writing);
  output_ = std::move(from_child.reading);
  fcntl(input_.get(), F_SETFL, O_NONBLOCK);
}

ChildProcess::~ChildProcess() {
  input_ = FileDescriptor();
  if (!wait_for_exit(waiting_ || !received_.empty() ? 0.1 : 5)) {
    kill(-pid_, SIGTERM);
    static_cast<void>(wait_for_exit(0.5));
  }
  // The child is not yet reaped, so its number cannot have passed to another group.
  kill(-pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

bool ChildProcess::wait_for_exit(double seconds) const {
  for (const Stopwatch clock; clock.seconds() < seconds;
       std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    siginfo_t info{};
    if (waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0)
      return true;
  }
  return false;
}

void ChildProcess::report_end() {
  std::string how = "closed its standard input or output";
  siginfo_t info{};
  if (wait_for_exit(1) && waitid(P_PID, pid_, &info, WEXITED | WNOWAIT) == 0) {
    how = info.si_code == CLD_EXITED ? fmt::format("exited with code {}", info.si_status)
                                     : fmt::format("was killed by signal {} ({})", info.si_status,
                                                   strsignal(info.si_status));
  }
  // A signal that ends a whole job may reach the child a moment before it reaches this process.
  constexpr double kSecondsForOwnSignal = 1;
  const bool signalled = info.si_code == CLD_KILLED || info.si_status > 128;
  for (const Stopwatch clock; options_.stop_requested;
       std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    if (options_.stop_requested()) fail(Fault::io, "{}", kWaitAbandoned);
    if (!signalled || clock.seconds() > kSecondsForOwnSignal) break;
  }
  fail(Fault::io, "the program {} before it replied{}", how,
       received_.empty() ? "" : "; it had printed " + quote(received_));
}

// Returns whether a line is complete.
bool ChildProcess::read_some() {
  std::array<char, 1 << 16> buffer;
  const ssize_t count = read(output_.get(), buffer.data(), buffer.size());
  if (count == 0 || (count < 0 && errno != EINTR)) report_end();
  const std::string_view fresh(buffer.data(), std::max<ssize_t>(count, 0));
  received_ += fresh;
  if (received_.size() > kLongestLine) {
    fail(Fault::io, "the program printed a line of more than {}, beginning {}",
         readable_bytes(kLongestLine), quote(received_));
  }
  return fresh.find('\n') != std::string_view::npos;
}

std::string ChildProcess::ask(const std::string& line) {
  const std::string request = line + '\n';
  std::string_view unsent = request;
  waiting_ = true;
  bool complete = received_.find('\n') != std::string::npos;
  for (const Stopwatch clock; !complete;) {
    std::array<pollfd, 2> ends = {
        {{output_.get(), POLLIN, 0}, {unsent.empty() ? -1 : input_.get(), POLLOUT, 0}}};
    const int ready = poll(ends.data(), ends.size(), 50);
    if (ends[1].revents != 0) {
      const SignalBlock blocked;
      const ssize_t count = write(input_.get(), unsent.data(), unsent.size());
      // If its input is closed, what the program printed tells more than the broken pipe.
      unsent.remove_prefix(count < 0 && errno == EPIPE ? unsent.size()
                                                       : std::max<ssize_t>(count, 0));
    }
    if (ends[0].revents != 0) complete = read_some();
    if (complete) break;
    if (ready == 0 && wait_for_exit(1e-4) && poll(ends.data(), 1, 0) == 0)
      report_end();  // a descendant holds the pipe
    if (ready <= 0 && options_.stop_requested && options_.stop_requested())
      fail(Fault::io, "{}", kWaitAbandoned);
    if (clock.seconds() > options_.timeout) {
      fail(Fault::io,
           "no reply within {} s to {}{}; a program must flush its output after each line",
           options_.timeout, quote(line), received_.empty() ? "" : ", only " + quote(received_));
    }
  }
  waiting_ = false;
  const std::size_t end = received_.find('\n');
  std::string reply = received_.substr(0, end > 0 && received_[end - 1] == '\r' ? end - 1 : end);
  received_.erase(0, end + 1);
  return reply;
}

}  // namespace qhl
