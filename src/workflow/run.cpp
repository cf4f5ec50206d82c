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
  if (inquiry_.within_round()) {
    measure(design_in_round(inquiry_.design_context(), inquiry_.times_so_far()),
            Certification::Next::learn);
  } else if (inquiry_.sampler.pending()) {
    inquiry_.stop_reason = update();
  } else if (!recovery_.restart_if_lost()) {
    inquiry_.stop_reason = inquiry_.state.recorded ? StopReason::data : experiment();
  }
  return !inquiry_.ended();
}

// Stop if it is time to; else design, and measure.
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
  measure(*designed, next);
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

void Run::measure(const Experiment& experiment, Certification::Next kind) {
  Record record = inquiry_.instrument->measure(inquiry_.experiments() + 1, experiment,
                                               inquiry_.key_for(Purpose::device));
  if (certification_) certification_->note(kind, record, inquiry_.state);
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
