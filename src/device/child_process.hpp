#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "base/file_descriptor.hpp"

namespace qhl {

/// The end of the message when a wait for a child is given up because the run was asked to stop.
inline constexpr std::string_view kWaitAbandoned = "the wait for a reply was abandoned";

/// A program that answers a line on its standard input with a line on its standard output. It runs
/// without a shell and without the launcher's variables, and shares our standard error. Failures
/// are Errors of Fault::io. Not collective.
class ChildProcess {
 public:
  struct Options {
    std::vector<std::string> command;
    std::string folder;  ///< Its working directory; empty for ours.
    double timeout = 600;
    std::function<bool()> stop_requested;  ///< Polled while waiting; may be empty.
  };
  static constexpr std::size_t kLongestLine = std::size_t{64} << 20;

  explicit ChildProcess(Options options);
  /// Closes the child's input and gives it a moment to end, then kills its process group.
  ~ChildProcess();
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  /// Sends one line and returns the next, both without their line ends.
  std::string ask(const std::string& line);

 private:
  bool read_some();
  [[nodiscard]] bool wait_for_exit(double seconds) const;
  [[noreturn]] void report_end();

  Options options_;
  pid_t pid_ = -1;
  FileDescriptor lifeline_;
  FileDescriptor input_;
  FileDescriptor output_;
  std::string received_;
  bool waiting_ = false;  // for a reply that never came
};

}  // namespace qhl
