#pragma once

#include "base/stopwatch.hpp"
#include "design/designer.hpp"
#include "io/result_file.hpp"
#include "workflow/instrument.hpp"
#include "workflow/observer.hpp"

namespace qhl {

/// One run of `learn`, `fit` or `certify`, a step at a time: design, measure, update, resample,
/// stop. Between any two steps it can be saved, and resumed on any number of ranks with the same
/// result. Calls are collective unless they only return a member.
class Run {
 public:
  struct Options {
    std::string command = "learn";
    /// Recorded data; without them the run measures.
    std::optional<std::vector<Record>> data;
    std::vector<std::string> warnings;  ///< About the input.
    std::uint64_t repeat = 0;           ///< Runs of a vote share the device, but no random numbers.
    Instrument::Options instrument;
  };
  Run(JobSpec job, const Communicator& ranks, Options options);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  /// One measurement, or one stage of an update. Returns false once the run has ended.
  bool step();
  /// Refuses a file of another command or job. Not collective.
  static void expect_resumable(const ResultFile& file, const JobSpec& job,
                               const std::string& command, bool recorded);
  /// Takes up a saved run, and refuses one of another job or other data.
  void resume(const ResultFile& file);
  /// Returns the summary that it wrote. `output` is needed on rank 0 only.
  Summary save(const OutputFile* output, const std::string& interruption,
               const std::optional<Vote>& vote = {}) const;
  /// `interruption` is the stop reason of a run that has not ended.
  [[nodiscard]] Summary summary(const std::string& interruption = "") const;

  [[nodiscard]] const JobSpec& job() const { return job_; }
  [[nodiscard]] const Sampler& sampler() const { return sampler_; }
  [[nodiscard]] const Trace& trace() const { return trace_; }
  /// Why no hypothesis explains the data, if that ended the run; else empty.
  [[nodiscard]] const std::string& impossibility() const { return impossibility_; }
  [[nodiscard]] Progress progress() const;

 private:
  [[nodiscard]] bool metropolis() const { return job_.smc.move == SmcOptions::Move::mcmc; }
  [[nodiscard]] std::uint64_t experiments() const { return sampler_.records().size(); }
  [[nodiscard]] RandomKey key_for(Purpose purpose) const {
    return key_.child(purpose).child(experiments());
  }
  [[nodiscard]] const std::vector<double>* truth() const;
  [[nodiscard]] Experiment typical_experiment() const;
  [[nodiscard]] double variance() const;
  [[nodiscard]] Evidence evidence() const;
  [[nodiscard]] std::optional<FitTest> test_all_records() const;

  void update();
  void extend_trace();
  bool recover_if_lost();
  [[nodiscard]] std::string reason_to_stop(bool within_tolerance) const;
  bool measure(bool probe);
  void add_warnings(Summary& summary) const;

  JobSpec job_;
  RandomKey key_;
  Simulator simulator_;
  std::unique_ptr<ShotSource> outside_simulator_;
  std::optional<Instrument> instrument_;
  Sampler sampler_;
  RunState state_;
  Trace trace_;
  Stopwatch clock_;
  std::string stop_reason_;  // empty until the run has ended
  std::string impossibility_;
};

}  // namespace qhl
