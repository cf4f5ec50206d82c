#include "workflow/run.hpp"

#include "base/error.hpp"
#include "workflow/drift_watch.hpp"

namespace qhl {

Run::Run(JobSpec job, const Communicator& ranks, RunOptions options)
    : inquiry_(std::move(job), ranks, std::move(options)), recovery_(inquiry_) {
  if (inquiry_.state.command == RunCommand::certify) certification_.emplace(inquiry_);
}

bool Run::step() {
  if (inquiry_.ended()) return false;
  if (!request_) advance();
  if (request_) {
    take(inquiry_.instrument.value().measure(inquiry_.experiments() + 1, request_->experiment,
                                             inquiry_.key_for(Purpose::device)));
  }
  return !inquiry_.ended();
}

const Experiment* Run::ask() {
  while (!request_ && !inquiry_.ended()) advance();
  return request_ ? &request_->experiment : nullptr;
}

void Run::tell(Record record) {
  const auto settle = [&] {
    while (!inquiry_.ended() && !inquiry_.within_round()) {
      if (inquiry_.sampler.pending()) {
        inquiry_.stop_reason = update();
      } else if (!recovery_.restart_if_lost()) {
        break;
      }
    }
    if (!inquiry_.impossibility.empty())
      throw Error(Fault::impossible_data, inquiry_.impossibility);
  };
  settle();  // a resumed run may be within an update
  inquiry_.stop_reason = StopReason::none;
  take(std::move(record));
  settle();
}

void Run::advance() {
  if (inquiry_.within_round()) {
    request_ = {design_in_round(inquiry_.design_context(), inquiry_.times_so_far()),
                Certification::Next::learn};
  } else if (inquiry_.sampler.pending()) {
    inquiry_.stop_reason = update();
  } else if (!recovery_.restart_if_lost()) {
    inquiry_.stop_reason = inquiry_.state.recorded ? StopReason::data : experiment();
  }
}

// Stop if it is time to; else design.
StopReason Run::experiment() {
  using Next = Certification::Next;
  const Next next = certification_ ? certification_->next() : Next::learn;
  if (next == Next::stop) return StopReason::verdict;
  if (const StopReason limit = limit_reached(); limit != StopReason::none) return limit;

  std::optional<Experiment> designed;
  if (inquiry_.sampler.local()) {
    designed = design_in_round(inquiry_.design_context(), inquiry_.times_so_far());
  } else if (inquiry_.sampler.tracks()) {
    designed = design_ahead();
  } else {
    designed = next == Next::learn ? design_experiment(inquiry_.design_context())
                                   : certification_->design(next);
  }
  if (!designed) return StopReason::collapsed;
  request_ = {std::move(*designed), next};
  return StopReason::none;
}

// The device will have moved on by the time that it is measured.
std::optional<Experiment> Run::design_ahead() const {
  DesignContext context = inquiry_.design_context();
  const Cloud cloud = inquiry_.sampler.cloud_ahead();
  const Moments ahead = moments(cloud, context.moments->mean);
  context.cloud = &cloud;
  context.moments = &ahead;
  return design_experiment(context);
}

// Only the experiment that was asked for counts as a probe or a challenge, at whatever time it ran.
void Run::take(Record record) {
  if (auto request = std::exchange(request_, std::nullopt); request && certification_) {
    request->experiment.time = record.experiment.time;
    if (same_setting(request->experiment, record.experiment))
      certification_->note(request->kind, record, inquiry_.state);
  }
  inquiry_.sampler.add(std::move(record));
}

// Update the weights, and resample if they call for it.
StopReason Run::update() {
  try {
    if (inquiry_.sampler.advance()) inquiry_.extend_trace();
    if (inquiry_.sampler.tracks() && !inquiry_.sampler.state().stage) follow_fit(inquiry_);
  } catch (const Error& error) {
    if (error.fault() != Fault::impossible_data) throw;
    inquiry_.impossibility = error.what();
    return StopReason::impossible_data;
  }
  return StopReason::none;
}

StopReason Run::limit_reached() const {
  const StopOptions& stop = inquiry_.job.stop;
  if (inquiry_.experiments() >= stop.experiments) return StopReason::experiments;
  if (inquiry_.variance() == 0) return StopReason::collapsed;
  if (inquiry_.variance() <= stop.variance) return StopReason::variance;
  return inquiry_.too_narrow() ? StopReason::precision : StopReason::none;
}

}  // namespace qhl
