#pragma once

#include <optional>

#include "base/stopwatch.hpp"
#include "cli/render.hpp"
#include "workflow/observer.hpp"

namespace qhl::cli {

/// All that the user sees: results on standard output, and the rest on standard error. Only rank 0
/// prints.
class Console : public Observer {
 public:
  struct Options {
    bool speaks;
    bool json;
    bool quiet;  ///< No progress and no notes; warnings stay.
  };
  explicit Console(Options options);

  void progress(const Progress& progress) override;
  void long_run_ahead(double seconds) override;
  void note(const std::string& text) override;
  [[nodiscard]] bool stop_requested() const override;

  void print(const std::string& text);
  void warn(const std::vector<std::string>& warnings);
  void error(const std::string& message);
  void saved(const std::string& path, bool finished);
  template <typename Report>
  void report(const Report& report) {
    warn(report.warnings);
    print(options_.json ? to_json(report) + '\n' : render(report));
  }

 private:
  void end_progress_line();

  Options options_;
  bool terminal_;
  bool line_open_ = false;
  Stopwatch clock_;
  double next_report_ = 1;
  std::optional<std::array<double, 2>>
      first_;  // seconds and work at the first progress of this launch
};

/// From now on SIGUSR1, SIGTERM and SIGINT ask for a checkpoint and a stop.
void catch_stop_signals();

}  // namespace qhl::cli
