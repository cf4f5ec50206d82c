#pragma once

#include <optional>
#include <string>
#include <vector>

#include "assess/certificate.hpp"
#include "design/risk.hpp"
#include "device/simulated_device.hpp"
#include "job/data_table.hpp"
#include "smc/sampler.hpp"
#include "terms/candidates.hpp"

namespace qhl {

/// A value that replaces the job file's.
struct Override {
  std::string key;     ///< Dotted.
  std::string value;   ///< TOML, or a bare word.
  std::string origin;  ///< For messages.
};

/// A job as the user gave it.
struct JobSource {
  std::string name;  ///< For messages.
  std::string text;
  std::string folder;               ///< Where its commands run; empty for the current one.
  std::vector<Override> overrides;  ///< Applied in order.
  std::uint64_t spare_seed = 0;     ///< For a job that has none.
  bool own_device = false;          ///< The caller measures, in place of the job's device.
};

struct StopOptions {
  std::uint64_t experiments = 200;
  double variance = 0;  ///< The trace of the covariance; 0 for no such stop.
  double seconds = HUGE_VAL;
};

struct CheckpointOptions {
  std::optional<double> seconds;  ///< By default a minute, or longer where writing is slow.
  std::uint64_t experiments = 0;  ///< 0 for none.
  std::optional<std::uint64_t> final_particles;  ///< The most that a finished run saves.
  /// With more bytes of particles, each rank writes its own. One writer takes about a second for
  /// the default.
  std::uint64_t shard_bytes = std::uint64_t{1} << 28;
};

/// Dotted keys and their values, as TOML text.
using Settings = std::vector<std::pair<std::string, std::string>>;

/// What one point of a sweep changes.
using Point = std::vector<Override>;

struct StudyOptions {
  bool given = false;  ///< The job has the table [study].
  std::uint64_t trials = 100;
  std::vector<Point> points = {Point()};
  /// Ranges of experiments, first and last, over which decay exponents are fitted as well.
  std::vector<std::array<std::uint64_t, 2>> windows;
};

/// A job, checked and with every default filled in.
struct JobSpec {
  JobSource source;
  std::uint64_t seed = 0;
  Model model;
  CandidateOptions candidates;
  std::vector<Derived> derived;
  DataTable data;
  DesignOptions design;
  LikelihoodOptions likelihood;
  std::vector<std::string> simulator_command;  ///< Empty for the built-in simulator.
  std::optional<double> update_error;          ///< For which `qhl check` predicts the samples.
  SmcOptions smc;
  StopOptions stop;
  CheckpointOptions checkpoint;
  DeviceOptions device;
  std::uint64_t vote_runs = 1;
  std::optional<CertifyOptions> certify;
  StudyOptions study;
  RiskOptions risk;

  std::vector<std::string> warnings;  ///< About the files that it names.

  std::string resolved;  ///< TOML that gives this job again.
  Settings settings;     ///< The same, key by key.

  [[nodiscard]] bool simulates_device() const {
    return device.command.empty() && !source.own_device;
  }
};

}  // namespace qhl
