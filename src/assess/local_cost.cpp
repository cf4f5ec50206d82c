#include "assess/local_cost.hpp"

#include <algorithm>

#include "assess/region.hpp"
#include "base/stopwatch.hpp"
#include "local/composite.hpp"

namespace qhl {
namespace {

constexpr std::size_t kWindowsTried = 3;
// Of an easy fit, with the cheaper early stages counted in part.
constexpr double kUsualGradients = 20;
constexpr double kUsualGrowths = 1.5;
// For one block of replicas: of a window's shot, and of a derivative of an outcome.
constexpr double kShotSeconds = 1.5e-8;
constexpr double kDerivativeSeconds = 2e-8;
// Of an entry of the covariance, for its sums and its text.
constexpr double kCovarianceSeconds = 1e-6;
constexpr double kCovarianceBytes = 100;
// Of a compiled table, and of an amplitude of a patch.
constexpr double kTableBytes = 3000;
constexpr double kAmplitudeBytes = 500;

}  // namespace

LocalCost cost_of_local_fit(const Model& model, std::span<const Record> records,
                            const PatchLimits& limits, std::uint64_t particles, bool tries) {
  const Chip chip(model, records);
  const std::vector<Window> windows = windows_of(chip, records);
  LocalCost cost;
  Duration& duration = cost.duration;
  duration.blocks = std::ceil(static_cast<double>(particles) / kBlock);
  duration.tasks = std::max(1.0, static_cast<double>(windows.size()));
  const std::size_t tried = std::min(kWindowsTried, windows.size());
  const std::vector<double> x = model.prior.draw(RandomKey(0));
  for (std::size_t k = 0; k < tried; ++k) {
    const double stands_for = duration.tasks / static_cast<double>(tried);
    const Window& window = windows[(2 * k + 1) * windows.size() / (2 * tried)];
    const Growth growth{&chip, &limits, &window, kNoHorizon};
    const Stopwatch growing;
    const PatchPlan plan = tries ? grown(growth, first_plan(growth), x) : first_plan(growth);
    duration.by_task += stands_for * kUsualGrowths * growing.seconds();
    const std::span<const MarginalTable> tables = window.until(plan.horizon);
    Patch patch(chip.excerpt(plan.patch, plan.window), tables, limits);
    if (tries && !tables.empty()) {
      const Derivatives& derivatives = patch.derivatives();
      const std::vector<double> own = patch.excerpt().hypothesis(x);
      const Stopwatch climbing;
      static_cast<void>(derivatives.at({&own, 1}));
      duration.by_task += stands_for * kUsualGradients * climbing.seconds();
    }
    const auto lanes = static_cast<double>(1 + patch.excerpt().model.prior.free().size());
    cost.calls += stands_for * kUsualGradients * lanes;
    cost.window_bytes +=
        stands_for * kAmplitudeBytes * (chip.commutes() ? 1 : std::exp2(plan.patch.size()));
    for (const MarginalTable& table : tables) {
      const double derivatives = stands_for * lanes * static_cast<double>(table.counts.size());
      cost.window_bytes += stands_for * kTableBytes;
      cost.common_bytes += 3 * sizeof(double) * derivatives;
      duration.by_block += duration.blocks * (kDerivativeSeconds * derivatives +
                                              kShotSeconds * stands_for *
                                                  static_cast<double>(table.record->counts.size()));
    }
  }
  const double entries =
      model.prior.size() <= kMostCovariances ? std::pow(model.prior.size(), 2) : 0;
  duration.serial = kCovarianceSeconds * entries;
  cost.common_bytes += kCovarianceBytes * entries;
  for (const Record& record : records)
    cost.common_bytes += 4.0 * model.qubits() * static_cast<double>(record.counts.size());
  return cost;
}

}  // namespace qhl
