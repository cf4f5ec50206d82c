#pragma once

#include <string>

namespace qhl {

struct Progress {
  const char* unit;  ///< "experiment", "record" or "trial".
  double done;       ///< May be fractional.
  double total;
  double work;  ///< The share of all work that is done, for estimating the time left.
  std::string detail;
};

/// How a workflow talks to its caller, since it never prints. It is called on every rank.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void progress(const Progress& /*progress*/) {}
  virtual void note(const std::string& /*text*/) {}
  /// At the start, with the estimated time of the whole run.
  virtual void long_run_ahead(double /*seconds*/) {}
  /// Polled between stages. One rank's wish stops all of them.
  [[nodiscard]] virtual bool stop_requested() const { return false; }
};

}  // namespace qhl
