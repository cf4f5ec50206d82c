#include "workflow/schedule.hpp"

#include <algorithm>

namespace qhl {

Schedule::Decision Schedule::decide(const Communicator& ranks, std::uint64_t done) {
  const CheckpointOptions& options = job_->checkpoint;
  // By default, writing takes at most one part in a hundred of the time.
  const double interval = options.seconds.value_or(std::max(60.0, 100 * writing_seconds_));
  std::array<double, 3> flags = {observer_->stop_requested() ? 1.0 : 0.0,
                                 launch_.seconds() >= job_->stop.seconds ? 1.0 : 0.0,
                                 since_saved_.seconds() >= interval ? 1.0 : 0.0};
  ranks.max(flags);
  const std::uint64_t before = std::exchange(done_, done).value_or(done);
  const bool counted =
      options.experiments > 0 && done / options.experiments > before / options.experiments;
  Decision decision{StopReason::none, counted || flags[2] > 0};
  if (flags[1] > 0) decision.interruption = StopReason::seconds;
  if (flags[0] > 0) decision.interruption = StopReason::signal;
  return decision;
}

Patience Schedule::patience() {
  return {[this] {
    constexpr double kGraceSeconds = 1;
    if (!since_stop_ && time_to_stop()) since_stop_.emplace();
    return since_stop_ && since_stop_->seconds() >= kGraceSeconds;
  }};
}

void Schedule::checkpoint(const std::function<void()>& write) {
  const Stopwatch clock;
  write();
  writing_seconds_ = clock.seconds();
  since_saved_ = Stopwatch();
}

}  // namespace qhl
