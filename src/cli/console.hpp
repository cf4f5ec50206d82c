#pragma once

#include <optional>

#include "base/stopwatch.hpp"
#include "cli/render.hpp"
#include "workflow/observer.hpp"

namespace qhl::cli {

/// All that the user sees: results on standard output, and the rest on standard error. Only rank 0
/// prints. The Python package shows all of it in its own way.
class Console : public Observer {
 public:
  struct Options {
    bool json = false;
    bool quiet = false;  ///< No progress and no notes; warnings stay.
  };
  explicit Console(bool speaks);
  void configure(Options options) { options_ = options; }
  /// From now on SIGUSR1, SIGTERM and SIGINT ask for a checkpoint and a stop.
  virtual void catch_stop_signals();

  void progress(const Progress& progress) override;
  void long_run_ahead(double seconds) override;
  void note(const std::string& text) override;
  [[nodiscard]] bool stop_requested() const override;

  virtual void print(const std::string& text);
  virtual void warn(const std::vector<std::string>& warnings);
  void error(const std::string& message);
  virtual void saved(const std::string& path, bool finished);
  template <typename Report>
  void report(const Report& report) {
    warn(report.warnings);
    print(options_.json ? to_json(report) + '\n' : render(report));
  }

 private:
  void end_progress_line();

  bool speaks_;
  Options options_;
  bool terminal_;
  bool line_open_ = false;
  Stopwatch clock_;
  double next_report_ = 1;
  std::optional<std::array<double, 2>>
      first_;  // seconds and work at the first progress of this launch
};

/// On a network file system, a full quota may show only here.
void close_standard_output();

}  // namespace qhl::cli
