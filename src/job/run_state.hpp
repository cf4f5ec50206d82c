#pragma once

#include <string>
#include <vector>

#include "assess/certificate.hpp"
#include "job/words.hpp"
#include "smc/state.hpp"

namespace qhl {

/// The posterior after each experiment. `mean` and `std` hold one row of parameters each.
struct Trace {
  std::vector<double> mean;
  std::vector<double> std;
  std::vector<double> ess;
  std::vector<double> log_evidence;
  std::vector<double> loss;       ///< Empty unless the truth is known.
  std::vector<double> stability;  ///< Empty with exact likelihoods.

  [[nodiscard]] std::size_t size() const { return ess.size(); }
};

/// What a run keeps beside its sampler.
struct RunState {
  RunCommand command = RunCommand::learn;
  bool recorded = false;       ///< The records come from files, not from a device.
  std::uint64_t repeat = 0;    ///< Which run of a vote this is.
  std::uint64_t examined = 0;  ///< Records at the latest test for being lost.
  std::uint64_t recoveries = 0;
  std::uint64_t recovered_at = 0;  ///< Records at the latest recovery.
  bool rejected = false;           ///< The fit stayed bad after a recovery.
  std::vector<std::uint64_t> probes;
  Wager wager;
  std::uint64_t followed = 0;         ///< The records of a tracked run that are in
  DevianceSums deviances;             ///< these sums.
  double seconds = 0;                 ///< Over all earlier launches.
  std::vector<std::string> warnings;  ///< About the input.
};

/// The private part of a result file.
struct SavedState {
  RunState run;
  SamplerState sampler;
  std::string instruction_set;
};

/// What a study keeps of one trial.
struct Trial {
  std::uint64_t index = 0;  ///< point * trials + trial
  std::string failure;      ///< Empty if it ran to its end.
  StopReason stop_reason = StopReason::none;
  std::vector<double> loss;  ///< After each experiment.
  double final_loss = 0;
  double variance = 0;  ///< The trace of the covariance of the Hamiltonian's parameters.
  std::optional<double> cramer_rao;  ///< The bound on that trace.
  bool covered = false;
  bool adequate = true;
  double simulator_calls = 0;
  std::vector<double> ranks;       ///< Of the truth in the posterior, by free parameter.
  std::optional<Verdict> verdict;  ///< None unless the study certifies.

  [[nodiscard]] bool lost() const { return failure.empty() && final_loss > 100 * variance; }
};

struct StudyState {
  std::uint64_t part = 0;  ///< This file holds the trials whose index is `part` modulo `parts`.
  std::uint64_t parts = 1;
  double seconds = 0;
  std::vector<Trial> trials;  ///< The finished ones, by index.
};

}  // namespace qhl
