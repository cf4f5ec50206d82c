#pragma once

#include <string>
#include <utility>
#include <vector>

namespace qhl {

/// A model, a prior and the settings of a run, with the keys of a job file. It is checked when a
/// Learner is made from it. No call is collective.
///
///     qhl::Job job;
///     job.set("model.qubits", "4").set("model.preset", "ising");
///     job.set("prior.default", "{ uniform = [-0.5, 0.5] }");
class Job {
 public:
  /// An empty job, to be built with set().
  Job() = default;
  /// Throws Error if the file cannot be read.
  static Job load(const std::string& path);
  static Job from_toml(std::string text);

  /// `key` is dotted; `value` is written as in TOML, but a plain word needs no quotes.
  Job& set(std::string key, std::string value);

 private:
  friend class Learner;
  std::string path_;
  std::string text_;
  std::vector<std::pair<std::string, std::string>> changes_;
};

}  // namespace qhl
