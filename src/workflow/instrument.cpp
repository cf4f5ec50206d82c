#include "workflow/instrument.hpp"

#include "base/error.hpp"
#include "base/timestamp.hpp"
#include "device/protocol.hpp"

namespace qhl {

Instrument::Instrument(const JobSpec& job, Communicator ranks, const Options& options)
    : model_(&job.model), ranks_(std::move(ranks)), own_(options.own), respond_(options.respond) {
  if (job.simulates_device()) {
    simulated_ = std::make_unique<SimulatedDevice>(job.model, job.device,
                                                   RandomKey(job.seed).child(Purpose::truth));
    return;
  }
  ranks_.on_root([&] {
    if (!job.source.own_device) {
      outside_.emplace(job.model,
                       ChildProcess::Options{job.device.command, job.source.folder,
                                             job.device.timeout, options.stop_requested});
    }
    if (!options.journal.empty()) journal_.emplace(options.journal, job.model);
  });
}

Record Instrument::measure_here(std::uint64_t id, const Experiment& experiment, RandomKey key) {
  if (const Record* earlier = journal_ ? journal_->find(id) : nullptr) return *earlier;
  Measurement measurement;
  if (simulated_) {
    measurement.counts =
        located("the simulated device", [&] { return simulated_->measure(experiment, key); });
  } else if (outside_) {
    measurement = outside_->measure(id, experiment);
  } else {
    if (own_ == nullptr && !respond_)
      refuse("this run has no device; ask it for each experiment, and tell it the counts");
    try {
      measurement = own_ != nullptr
                        ? own_->measure(experiment)
                        : parse_device_reply(respond_(device_request(id, experiment, *model_)), id,
                                             experiment);
      check_measurement(measurement, experiment);
    } catch (const std::exception& error) {
      fail(Fault::io, "the device failed in experiment {}: {}", id, error.what());
    }
  }
  Record record{experiment, std::move(measurement.counts), ""};
  record.experiment.time = measurement.time.value_or(experiment.time);
  // A simulated device has no clock, so that its runs follow from the seed alone.
  const double stated = measurement.timestamp.value_or(NAN);
  if (!simulated_) record.stamp(std::isfinite(stated) ? stated : timestamp_now());
  if (journal_) journal_->append(id, record);
  return record;
}

Record Instrument::measure(std::uint64_t id, const Experiment& experiment, RandomKey key) {
  skip_to(id);
  const std::string line = ranks_.from_root(
      [&] { return journal_line(id, measure_here(id, experiment, key), *model_); });
  return parse_journal_line(line, *model_).second;
}

}  // namespace qhl
