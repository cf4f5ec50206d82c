#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "assess/certificate.hpp"
#include "assess/consensus.hpp"
#include "design/risk.hpp"
#include "job/job_spec.hpp"
#include "job/words.hpp"
#include "smc/modes.hpp"

// What the commands report. The JSON fields have the names of the members.
namespace qhl {

/// Of summaries and result files.
inline constexpr int kFormat = 1;

/// Text that is JSON already.
struct RawJson {
  std::string text;
};

struct RegionSummary {
  double level = 0;
  double radius_squared = 0;
};

/// Of the updates with estimated likelihoods; see SamplerState::stability.
struct StabilitySummary {
  double median = 0;
  double worst = 0;
  double share_unstable = 0;
};

/// A term that `discover` has added to the model.
struct FoundTerm {
  std::string term;
  std::string parameter;  ///< Its name in the enlarged job.
  double mean = 0;
  double std = 0;
  std::optional<double> log_bayes_factor;  ///< None in a local fit.
};

struct TermFindings {
  std::vector<FoundTerm> found;
  std::vector<ExcludedTerm> excluded;
  std::vector<std::vector<std::string>> ambiguous;
};

/// A term that would mend a bad fit, as far as one step from the present fit can tell.
struct Suspect {
  std::string term;
  double size = 0;
  double gain = 0;  ///< In log-likelihood.
};

/// Of `learn`, `fit` and `certify`.
struct Summary {
  int format = kFormat;
  RunCommand command = RunCommand::learn;
  Status status = Status::interrupted;
  StopReason stop_reason = StopReason::none;
  std::uint64_t seed = 0;
  int ranks = 1;
  std::uint64_t particles = 0;
  std::uint64_t experiments = 0;
  std::uint64_t shots = 0;
  double evolution_time = 0;
  double simulator_calls = 0;
  double simulator_time = 0;
  double seconds = 0;
  std::vector<std::string> warnings;
  std::vector<std::string> parameters;
  std::vector<std::string> units;
  std::vector<double> mean;
  std::vector<double> std;
  std::vector<std::array<double, 2>> interval;
  /// Absent from a local fit of more than kMostCovariances parameters.
  std::optional<std::vector<std::vector<double>>> covariance;
  RegionSummary region;
  double ess = 0;
  double log_evidence = 0;
  double log_evidence_error = 0;
  std::uint64_t resamplings = 0;
  std::uint64_t recoveries = 0;
  std::optional<FitTest> fit;
  std::optional<StabilitySummary> stability;
  std::optional<std::vector<double>> truth;
  std::optional<double> loss;
  std::optional<bool> truth_in_region;
  std::optional<Verdict> verdict;
  std::optional<double> probability;
  std::optional<Certificate> certificate;
  std::optional<Vote> vote;
  std::optional<std::uint64_t> saved_particles;  ///< If the file holds only a sample.
  /// These three are absent from older files.
  std::optional<std::string> method;
  std::optional<bool> converged;
  std::optional<std::vector<Mode>> modes;
  std::optional<LocalReport> local;
  std::optional<std::map<std::string, DerivedValue>> derived;
  std::optional<std::vector<Suspect>> suspects;
  /// These three are the TermFindings of `discover`.
  std::optional<std::vector<FoundTerm>> found;
  std::optional<std::vector<ExcludedTerm>> excluded;
  std::optional<std::vector<std::vector<std::string>>> ambiguous;
  std::optional<DriftTest> drift;
  std::optional<std::vector<std::string>> tracked;  ///< The parameters of [drift].
  std::optional<std::vector<double>> cramer_rao_std;
};

/// Of `plan`.
struct PlanReport {
  int format = kFormat;
  std::string command = "plan";
  std::uint64_t seed = 0;
  std::vector<RawJson> experiments;
  std::uint64_t shots = 0;
  double device_time = 0;  ///< The evolutions of all shots, and their overhead.
  std::string time_unit;
  std::vector<std::string> parameters;
  std::vector<std::string> units;
  std::vector<double> std;  ///< Before the batch.
  std::optional<std::vector<double>> expected_std;
  std::vector<std::string> undetermined;  ///< By any experiment that the job allows.
  std::vector<std::string> warnings;
};

struct Quartiles {
  double q25 = 0;
  double median = 0;
  double q75 = 0;
};

struct WindowSummary {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::optional<Quartiles> gamma;
};

/// Shares are of all trials, so a failed trial counts as not covered. Quartiles are of the others.
struct PointSummary {
  Settings set;
  std::uint64_t dimension = 0;  ///< The free parameters that count in the loss.
  std::uint64_t trials = 0;
  std::uint64_t failed = 0;
  std::vector<std::string> failures;  ///< The first few messages.
  std::optional<Quartiles> gamma;
  std::optional<Quartiles> final_loss;
  std::optional<Quartiles> cramer_rao;  ///< The bound on the mean of that loss.
  std::optional<Quartiles> experiments;
  std::optional<Quartiles> simulator_calls;
  std::vector<WindowSummary> windows;
  double coverage = 0;
  double lost = 0;
  double inadequate = 0;               ///< Rejected by the test of fit.
  double lost_unnoticed = 0;           ///< Lost, and not rejected.
  std::optional<double> rank_p_value;  ///< That the truth's posterior ranks are uniform.
  std::optional<std::map<std::string, double>> verdicts;
};

struct StudySummary {
  int format = kFormat;
  std::string command = "study";
  Status status = Status::interrupted;
  std::uint64_t seed = 0;
  int ranks = 1;
  double seconds = 0;
  std::vector<std::string> warnings;
  std::vector<PointSummary> points;
};

struct ComparedRun {
  std::string file;
  double log_evidence = 0;
  double log_evidence_error = 0;
  double log_bayes_factor = 0;  ///< Against the best run.
  double log_bayes_factor_error = 0;
  double probability = 0;  ///< With equal prior odds, averaged over the errors.
  /// Whether the best run is clearly ahead of this one, by converged evidences.
  bool beaten = false;
  std::optional<bool> converged = {};  ///< None for a file that does not say.
};

struct Comparison {
  std::vector<ComparedRun> runs;
  std::optional<std::string> preferred;  ///< The file that has beaten all others, if one has.
  std::vector<std::string> warnings;
};

struct CheckReport {
  std::string kernel;
  std::string instruction_set;
  int ranks = 1;
  std::uint64_t parameters = 0;
  std::uint64_t particles = 0;
  std::uint64_t experiments = 0;
  std::uint64_t runs = 1;
  double bytes_per_rank = 0;
  double simulator_calls = 0;
  std::optional<double> seconds;  ///< None if no built-in kernel can run the model.
  std::optional<double> update_error;
  std::optional<double> samples_needed;
  std::vector<std::string> warnings;
};

}  // namespace qhl
