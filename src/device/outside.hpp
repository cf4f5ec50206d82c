#pragma once

#include <optional>

#include "device/child_process.hpp"
#include "likelihood/estimator.hpp"

// Users' programs as a device and as a trusted simulator. Each starts at its first use.
namespace qhl {

class OutsideDevice {
 public:
  OutsideDevice(const Model& model, ChildProcess::Options options)
      : model_(&model), options_(std::move(options)) {}
  /// `id` numbers the experiments from 1, and is the same when one is asked again.
  Measurement measure(std::uint64_t id, const Experiment& experiment);

 private:
  const Model* model_;
  ChildProcess::Options options_;
  std::optional<ChildProcess> child_;
};

class OutsideSimulator : public ShotSource {
 public:
  OutsideSimulator(const Model& model, ChildProcess::Options options)
      : model_(&model), options_(std::move(options)) {}
  void count_hits(const Request& request, double* hits) override;

 private:
  const Model* model_;
  ChildProcess::Options options_;
  std::optional<ChildProcess> child_;
  std::uint64_t requests_ = 0;
};

}  // namespace qhl
