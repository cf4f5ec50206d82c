#include "device/simulated_device.hpp"

#include <algorithm>

namespace qhl {
namespace {

std::vector<double> draw_truth(const Model& model, const DeviceOptions& options, RandomKey key) {
  std::vector<Marginal> marginals;
  for (std::size_t p = 0; p < model.prior.size(); ++p)
    marginals.push_back(options.truth[p].value_or(model.prior[p]));
  // Where a member of a common prior is given, the others scatter about it.
  for (std::size_t given = 0; given < marginals.size(); ++given) {
    const Marginal& group = model.prior[given];
    const bool pinned = options.truth[given] && marginals[given].kind == Marginal::Kind::pinned;
    if (!pinned || group.kind != Marginal::Kind::common) continue;
    std::replace(marginals.begin(), marginals.end(), group,
                 Marginal::normal(marginals[given].a, group.scatter));
  }
  for (std::size_t f = 0; f < kNoiseFields.size(); ++f) {
    const auto& parameter = (model.noise.*kNoiseFields.at(f).term).parameter;
    if (parameter && options.noise.at(f))
      marginals[*parameter] = Marginal::pinned(*options.noise.at(f));
  }
  return Prior(std::move(marginals)).draw(key);
}

std::vector<double> point_of(std::vector<double> truth) {
  truth.push_back(1);
  return truth;
}

// Its prior is pinned at the truth.
Model true_model(const Model& model, const DeviceOptions& options,
                 const std::vector<double>& truth) {
  Model real = with_device_noise(model, options);
  if (!options.extra.empty()) real.physics.stray.push_back({1, options.extra, "device.extra"});
  // In `hamiltonian`, the extra terms are one more parameter, which no inversion names.
  for (const NoiseField& field : kNoiseFields)
    real.noise.*field.term = {(real.noise.*field.term).at(truth), {}};
  for (std::size_t p = real.hamiltonian.size(); p < truth.size(); ++p)
    real.hamiltonian.add(real.parameters[p].name, {});
  real.hamiltonian.add("(extra)", options.extra);
  real.parameters.add({"(extra)", "", Parameter::Role::other, ""});
  std::vector<Marginal> pinned;
  for (const double value : point_of(truth)) pinned.push_back(Marginal::pinned(value));
  real.prior = Prior(std::move(pinned));
  return real;
}

}  // namespace

Model with_device_noise(Model model, const DeviceOptions& options) {
  Physics& physics = model.physics;
  const std::array<std::span<NoiseValue>, kNoiseFields.size()> values = {
      physics.readout_0to1, physics.readout_1to0, std::span(&physics.depolarizing, 1),
      std::span(&physics.decay_rate, 1), std::span(&physics.time_offset, 1)};
  for (std::size_t f = 0; f < kNoiseFields.size(); ++f) {
    const auto& value = options.noise.at(f);
    if (!value) continue;
    model.noise.*kNoiseFields.at(f).term = {*value, {}};
    std::ranges::fill(values.at(f), NoiseValue{*value, "device.noise"});
  }
  return model;
}

SimulatedDevice::SimulatedDevice(const Model& model, const DeviceOptions& options, RandomKey key,
                                 const std::string& kernel)
    : truth_(draw_truth(model, options, key)),
      point_(point_of(truth_)),
      simulator_(true_model(model, options, truth_), kernel) {}

Counts SimulatedDevice::measure(const Experiment& experiment, RandomKey key) const {
  RandomStream random(key);
  return simulator_.draw_shots(experiment, point_, random);
}

std::vector<double> SimulatedDevice::probabilities(const Experiment& experiment,
                                                   const Outcomes& outcomes) const {
  return simulator_.probabilities(experiment, outcomes, point_);
}

}  // namespace qhl
