#pragma once

#include <memory>
#include <optional>

#include "likelihood/simulator.hpp"

namespace qhl {

struct DeviceOptions {
  /// By parameter of the model: where the simulated truth comes from, if not from the prior.
  std::vector<std::optional<Marginal>> truth;
  Operator extra;  ///< Simulated terms that the model lacks, in radians per unit of time.
  std::vector<double> drift;  ///< The steps of the truth's walk per experiment; empty for none.
  /// The model with the device's noise, and with the law of the truth as its prior. Null where the
  /// job changes neither.
  std::shared_ptr<const Model> real;

  std::vector<std::string> command;  ///< A real device; empty for a simulated one.
  double timeout = 600;              ///< Seconds per reply.
};

/// The model with the noise that the device really has.
Model with_device_noise(Model model, const DeviceOptions& options);

/// A device with a known Hamiltonian. Inference sees only its counts. No call is collective.
class SimulatedDevice {
 public:
  /// `kernel` is as for Simulator. The truth depends on `key` alone.
  SimulatedDevice(const Model& model, const DeviceOptions& options, RandomKey key,
                  const std::string& kernel = "");

  /// Walks on to the experiment with this number, counted from 1. It never walks back.
  void drift_to(std::uint64_t number);

  /// In the order of the model's parameters.
  [[nodiscard]] const std::vector<double>& truth() const { return truth_; }
  [[nodiscard]] const Simulator& simulator() const { return simulator_; }
  [[nodiscard]] Counts measure(const Experiment& experiment, RandomKey key) const;
  [[nodiscard]] std::vector<double> probabilities(const Experiment& experiment,
                                                  const Outcomes& outcomes) const;
  /// By question, with their work shared.
  [[nodiscard]] std::vector<std::vector<double>> probabilities(
      std::span<const Question> questions) const {
    return simulator_.probabilities(questions, truth_);
  }

 private:
  std::vector<double> truth_;
  Simulator simulator_;
  Prior bounds_;  // of the walk, as are the rest
  std::vector<double> steps_;
  RandomKey key_;
  std::uint64_t number_ = 1;
};

}  // namespace qhl
