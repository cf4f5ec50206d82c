#pragma once

#include "base/stopwatch.hpp"
#include "io/result_file.hpp"
#include "workflow/observer.hpp"

namespace qhl {

/// Where the user wants the result.
struct OutputRequest {
  std::string path;  ///< Empty for the first free name of STEM.h5, STEM-2.h5, ...
  std::string stem;
  bool force = false;
  bool resume = false;
};

/// The result file of a workflow, claimed before any work starts.
class Destination {
 public:
  /// Refuses an existing file unless it may be replaced or resumed, and fails if the path cannot be
  /// written or another job holds it. Collective.
  Destination(const OutputRequest& request, const Communicator& ranks, Observer& observer);

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Null except on rank 0.
  [[nodiscard]] const OutputFile* file() const { return file_ ? &*file_ : nullptr; }
  /// The earlier contents, the first time and only if they are to be resumed. Letting go of them
  /// frees their disk space once the file is replaced.
  [[nodiscard]] std::optional<ResultFile> take_saved() {
    return std::exchange(saved_, std::nullopt);
  }
  /// The job, with the saved run's seed if it names none.
  [[nodiscard]] JobSpec with_saved_seed(const JobSpec& job) const;

 private:
  void claim(const OutputRequest& request, Observer& observer);

  std::string path_;
  std::optional<OutputFile> file_;
  std::optional<ResultFile> saved_;
};

/// When to save and when to give up, agreed by all ranks.
class Schedule {
 public:
  struct Decision {
    std::string interruption;  ///< "signal" or "seconds"; empty to go on.
    bool checkpoint;
  };
  Schedule(const JobSpec& job, const Observer& observer) : job_(&job), observer_(&observer) {}

  /// `done` counts experiments, or trials. Collective.
  Decision decide(const Communicator& ranks, std::uint64_t done);
  /// Runs `write`, and restarts the interval.
  void checkpoint(const std::function<void()>& write);
  /// This rank's own view of whether to give up. Not collective.
  [[nodiscard]] bool time_to_stop() const {
    return observer_->stop_requested() || launch_.seconds() >= job_->stop.seconds;
  }

 private:
  const JobSpec* job_;
  const Observer* observer_;
  Stopwatch launch_;
  Stopwatch since_saved_;
  double writing_seconds_ = 0;
  std::optional<std::uint64_t> done_;
};

}  // namespace qhl
