#include "workflow/recovery.hpp"

#include <algorithm>

namespace qhl {
namespace {

// A live run is tested every so many experiments, on the latest ones.
constexpr std::uint64_t kExamineEvery = 10;
constexpr std::uint64_t kExamined = 30;
// A false alarm only costs time, but a rejection may end a certification.
constexpr double kLostLevel = 1e-3;
constexpr double kRejectedLevel = 1e-6;
constexpr std::uint64_t kMostRecoveries = 3;

}  // namespace

bool Recovery::restart_if_lost() {
  RunState& state = inquiry_->state;
  const std::uint64_t count = inquiry_->experiments();
  if (!inquiry_->sampler.calibrated() || count < state.examined + kExamineEvery) return false;
  state.examined = count;
  const std::optional<FitTest> test = examine();
  state.rejected = test && state.recoveries > 0 && test->p_value < kRejectedLevel;
  if (!test || test->p_value >= kLostLevel || !may_restart()) return false;
  ++state.recoveries;
  state.recovered_at = count;
  inquiry_->sampler.start_over();
  return true;
}

std::optional<FitTest> Recovery::examine() const {
  std::span<const Record> records = inquiry_->sampler.records();
  const auto many_shots = [](const Record& record) { return record.experiment.shots > kFewShots; };
  if (inquiry_->sampler.state().fit || !inquiry_->sampler.has_likelihood_ratios())
    return std::nullopt;  // these have checks of their own
  if (!inquiry_->state.recorded) {
    records = records.last(std::min(records.size(), kExamined));
  } else if (std::ranges::all_of(records, many_shots)) {
    return std::nullopt;  // tables of counts are tempered as a whole, which is the careful way
  }
  return test_fit(inquiry_->sampler.cloud(), *inquiry_->likelihood, records, true,
                  inquiry_->key_for(Purpose::assess).child(kWatchForLoss));
}

// Only once there are half as many records again as at the last time.
bool Recovery::may_restart() const {
  const RunState& state = inquiry_->state;
  return state.recoveries < kMostRecoveries &&
         2 * inquiry_->experiments() >= 3 * state.recovered_at;
}

}  // namespace qhl
