#pragma once

#include "device/outside.hpp"
#include "io/journal.hpp"
#include "job/job_spec.hpp"

namespace qhl {

/// The device of a run, whichever kind it is: the caller's own, the job's command, or a simulated
/// one. Rank 0 measures, and all ranks get the record.
class Instrument {
 public:
  /// From a request to a reply.
  using Responder = std::function<std::string(const std::string&)>;
  struct Options {
    Device* own = nullptr;  ///< Matters on rank 0 only.
    Responder respond;      ///< A device of the caller's that speaks the protocol; likewise.
    std::string journal;    ///< The path for a real device's journal; empty for none.
    std::function<bool()> stop_requested;
  };
  /// Collective.
  Instrument(const JobSpec& job, Communicator ranks, const Options& options);

  /// Null unless the device is simulated.
  [[nodiscard]] const SimulatedDevice* simulated() const { return simulated_.get(); }
  /// An experiment that is in the journal is not asked again. `key` serves a simulated device.
  /// Collective.
  Record measure(std::uint64_t id, const Experiment& experiment, RandomKey key);
  /// For a caller who turns out to measure by other means.
  void drop_simulation() { simulated_.reset(); }
  /// Lets a simulated device drift to where it is in that experiment.
  void skip_to(std::uint64_t id) {
    if (simulated_) simulated_->drift_to(id);
  }

 private:
  Record measure_here(std::uint64_t id, const Experiment& experiment, RandomKey key);

  const Model* model_;
  Communicator ranks_;
  Device* own_;
  Responder respond_;
  std::unique_ptr<SimulatedDevice> simulated_;
  std::optional<OutsideDevice> outside_;
  std::optional<Journal> journal_;
};

}  // namespace qhl
