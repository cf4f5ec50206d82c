#pragma once

#include "base/patience.hpp"
#include "base/stopwatch.hpp"
#include "job/job_spec.hpp"
#include "job/words.hpp"
#include "parallel/communicator.hpp"
#include "workflow/observer.hpp"

namespace qhl {

/// When to save and when to give up, agreed by all ranks.
class Schedule {
 public:
  struct Decision {
    StopReason interruption;  ///< `signal` or `seconds`; `none` to go on.
    bool checkpoint;
  };
  /// `bytes` is about the size of a checkpoint. Until one is timed, a gigabyte counts as a second.
  Schedule(const JobSpec& job, const Observer& observer, double bytes = 0)
      : job_(&job), observer_(&observer), writing_seconds_(bytes / 1e9) {}

  /// `done` counts experiments, or trials. Collective.
  Decision decide(const Communicator& ranks, std::uint64_t done);
  /// Runs `write`, and restarts the interval.
  void checkpoint(const std::function<void()>& write);
  /// This rank's own view of whether to give up. Not collective.
  [[nodiscard]] bool time_to_stop() const {
    return observer_->stop_requested() || launch_.seconds() >= job_->stop.seconds;
  }
  /// Runs out a second after that, so that short steps finish and every launch gets somewhere. The
  /// schedule must outlive it.
  [[nodiscard]] Patience patience();

 private:
  const JobSpec* job_;
  const Observer* observer_;
  Stopwatch launch_;
  Stopwatch since_saved_;
  std::optional<Stopwatch> since_stop_;  // since the patience first saw that it is time
  double writing_seconds_;
  std::optional<std::uint64_t> done_;
};

}  // namespace qhl
