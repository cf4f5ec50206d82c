#pragma once

#include <nanobind/nanobind.h>

#include "cli/console.hpp"

namespace qhl::python {

/// Sends what a command says to a `qhl._session.Hooks`. The engine runs without Python's lock,
/// which each call takes. What a hook raises, Ctrl-C included, is kept, and asks the run to stop.
class Hooks : public cli::Console {
 public:
  /// The target must outlive it.
  Hooks(nanobind::handle target, bool speaks) : Console(speaks), target_(target) {}

  void catch_stop_signals() override {}  // Python has its own handlers
  void progress(const Progress& progress) override;
  void note(const std::string& text) override;
  void print(const std::string& text) override;
  void warn(const std::vector<std::string>& warnings) override;
  void saved(const std::string& path, bool finished) override;
  [[nodiscard]] bool stop_requested() const override;

  /// The user's device, from a request to a reply.
  std::string respond(const std::string& request);
  /// Raises what was kept, if anything was. It needs Python's lock.
  void raise_kept();

 private:
  template <typename Action>
  bool guarded(const Action& action) const;

  nanobind::handle target_;
  mutable std::optional<nanobind::python_error> raised_;
  mutable Stopwatch since_signals_;
  Stopwatch since_progress_;
};

/// Text for Python, whatever bytes a user's file has put into it.
nanobind::str to_text(std::string_view text);

}  // namespace qhl::python
