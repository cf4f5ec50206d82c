#pragma once

#include "base/stopwatch.hpp"
#include "design/designer.hpp"
#include "design/rounds.hpp"
#include "io/data_file.hpp"
#include "job/run_state.hpp"
#include "job/summary.hpp"
#include "workflow/instrument.hpp"

namespace qhl {

struct RunOptions {
  RunCommand command = RunCommand::learn;
  /// Recorded data; without them the run measures.
  std::optional<std::vector<Record>> data;
  std::vector<std::string> warnings;        ///< About the input.
  std::vector<std::string> pooled_columns;  ///< See DataSet.
  std::uint64_t repeat = 0;  ///< Runs of a vote share the device, but no random numbers.
  Instrument::Options instrument;
  Patience patience;

  void take(DataSet set) {
    data = std::move(set.records);
    warnings = std::move(set.warnings);
    pooled_columns = std::move(set.pooled_columns);
  }
};

/// The children of the key for Purpose::assess. The values are part of every seeded result.
enum AssessStep : std::uint64_t {
  kWatchForLoss = 1,
  kJudgeDevice,
  kExamineShape,
  kPredictRecords,
  kThinCloud,
  kFindModes,
};

/// All that one run has and knows. Run advances it; the rest of this folder examines, summarises
/// and saves it.
struct Inquiry {
  /// Collective.
  Inquiry(JobSpec given, const Communicator& ranks, RunOptions options);

  JobSpec job;
  RandomKey key;
  std::unique_ptr<Likelihood> likelihood;
  std::unique_ptr<ShotSource> outside_simulator;  ///< Null for the built-in one.
  std::optional<Instrument> instrument;           ///< None for recorded data.
  Sampler sampler;
  RunState state;
  Trace trace;
  Patience patience;  ///< For design and assessment.
  Stopwatch clock;    ///< Of this launch.
  StopReason stop_reason = StopReason::none;
  bool names_suspects = true;             ///< Of a bad fit; a trial of a study has no use for them.
  std::optional<TermFindings> discovery;  ///< Of the search that has led to this job.
  std::vector<std::string> pooled_columns;  ///< See DataSet.
  std::string impossibility;  ///< Why no hypothesis explains the data, if that ended the run.

  [[nodiscard]] bool ended() const { return stop_reason != StopReason::none; }
  [[nodiscard]] std::uint64_t experiments() const { return sampler.records().size(); }
  /// It differs from experiment to experiment.
  [[nodiscard]] RandomKey key_for(Purpose purpose) const {
    return key.child(purpose).child(experiments());
  }
  [[nodiscard]] DesignContext design_context() const;
  /// Whether a live run of a large device is to measure more before it fits again.
  [[nodiscard]] bool within_round() const;
  /// Of the records that are in the posterior.
  [[nodiscard]] TimesSoFar times_so_far() const;
  /// Null unless the device is simulated. Only for reports.
  [[nodiscard]] const std::vector<double>* truth() const;
  /// The trace of the covariance of the Hamiltonian's parameters, or of all if only noise is
  /// learned.
  [[nodiscard]] double variance() const;
  /// What is too narrow for a double, if anything is.
  [[nodiscard]] std::optional<std::string> too_narrow() const;
  /// Tests the model on all records that are in the posterior. Collective.
  [[nodiscard]] Findings test_all_records() const;
  /// Adds a row to the trace for each record that has come in since the last call.
  void extend_trace();
};

}  // namespace qhl
