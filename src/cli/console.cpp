#include "cli/console.hpp"

#include <unistd.h>

#include <csignal>
#include <cstring>

#include "base/error.hpp"

namespace qhl::cli {
namespace {

volatile std::sig_atomic_t stop_signal = 0;

void to_standard_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

}  // namespace

void Console::catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int number) {
    if (number == SIGINT && stop_signal == SIGINT)
      _exit(128 + SIGINT);  // Ctrl-C again: do not wait
    stop_signal = number;
  };
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGUSR1, SIGTERM, SIGINT}) sigaction(number, &action, nullptr);
  // A limit on file size is then an error with a message, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

void close_standard_output() {
  // Every close reports what is outstanding, so a copy will do, and libraries can still print.
  if (const int copy = dup(STDOUT_FILENO); copy >= 0 && close(copy) != 0)
    fail(Fault::io, "cannot write to standard output: {}", std::strerror(errno));
}

Console::Console(bool speaks) : speaks_(speaks), terminal_(isatty(STDERR_FILENO) != 0) {}

bool Console::stop_requested() const { return stop_signal != 0; }

// On a terminal one line is rewritten. In a log, lines come ever less often, down to one a minute.
void Console::progress(const Progress& progress) {
  if (!speaks_ || options_.quiet) return;
  const double now = clock_.seconds();
  if (!first_ || progress.work < (*first_)[1]) first_ = {now, progress.work};
  if (now < next_report_) return;
  next_report_ = now + (terminal_ ? 0.25 : std::min(60.0, now));
  std::string line =
      fmt::format("{} {:.0f} of {:.0f}", progress.unit, std::floor(progress.done), progress.total);
  if (!progress.detail.empty()) line += ", " + progress.detail;
  line += fmt::format(", {} elapsed", readable_duration(now));
  if (const double gained = progress.work - (*first_)[1]; gained > 0) {
    line += fmt::format(
        ", about {} left",
        readable_duration((now - (*first_)[0]) * std::max(0.0, 1 - progress.work) / gained));
  }
  to_standard_error(terminal_ ? '\r' + line + "\x1b[K" : line + '\n');
  line_open_ = terminal_;
}

void Console::end_progress_line() {
  if (std::exchange(line_open_, false)) to_standard_error("\r\x1b[K");
}

void Console::note(const std::string& text) {
  end_progress_line();
  if (speaks_ && !options_.quiet) to_standard_error(text + '\n');
}

void Console::long_run_ahead(double seconds) {
  warn(
      {fmt::format("the whole run may take about {}, to a factor of three. More ranks or fewer "
                   "particles shorten it; Ctrl-C stops it with a checkpoint",
                   readable_duration(seconds))});
}

void Console::warn(const std::vector<std::string>& warnings) {
  end_progress_line();
  for (const std::string& warning : warnings) {
    if (speaks_) to_standard_error("warning: " + warning + '\n');
  }
}

void Console::error(const std::string& message) {
  end_progress_line();
  to_standard_error("qhl: " + message + '\n');
}

void Console::print(const std::string& text) {
  if (!speaks_) return;
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    fail(Fault::io, "cannot write to standard output: {}", std::strerror(errno));
  }
}

void Console::saved(const std::string& path, bool finished) {
  note(finished ? "saved in " + path : "stopped early; continue with --resume -o " + path);
}

}  // namespace qhl::cli
