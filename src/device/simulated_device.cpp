#include "device/simulated_device.hpp"

#include <algorithm>

#include "model/walk.hpp"

namespace qhl {
namespace {

// Its prior is pinned at the truth, unless that drifts.
Model true_model(const Model& model, const DeviceOptions& options,
                 const std::vector<double>& truth) {
  Model real = with_device_noise(model, options);
  if (!options.extra.empty()) real.physics.stray.push_back({1, options.extra, "device.extra"});
  std::vector<Marginal> pinned;
  pinned.reserve(truth.size());
  for (const double value : truth) pinned.push_back(Marginal::pinned(value));
  if (options.drift.empty()) real.prior = Prior(std::move(pinned));
  return real;
}

}  // namespace

Model with_device_noise(Model model, const DeviceOptions& options) {
  if (!options.real) return model;
  model.physics = options.real->physics;
  model.hazards = options.real->hazards;
  return model;
}

SimulatedDevice::SimulatedDevice(const Model& model, const DeviceOptions& options, RandomKey key,
                                 const std::string& kernel)
    : truth_((options.real ? *options.real : model).prior.draw(key)),
      simulator_(true_model(model, options, truth_), kernel),
      bounds_(options.drift.empty() ? Prior() : model.prior),
      steps_(options.drift),
      key_(key.child(Purpose::drift)) {}

void SimulatedDevice::drift_to(std::uint64_t number) {
  for (; !steps_.empty() && number_ < number; ++number_) {
    Rows block(truth_.size() * kBlock);
    for (std::size_t p = 0; p < truth_.size(); ++p)
      std::fill_n(&block[p * kBlock], kBlock, truth_[p]);
    walk(bounds_, {steps_, 1, key_}, number_, block.data());
    for (std::size_t p = 0; p < truth_.size(); ++p) truth_[p] = block[p * kBlock];
  }
}

Counts SimulatedDevice::measure(const Experiment& experiment, RandomKey key) const {
  RandomStream random(key);
  return simulator_.draw_shots(experiment, truth_, random);
}

std::vector<double> SimulatedDevice::probabilities(const Experiment& experiment,
                                                   const Outcomes& outcomes) const {
  return simulator_.probabilities(experiment, outcomes, truth_);
}

}  // namespace qhl
