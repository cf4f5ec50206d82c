#include "workflow/dialogue.hpp"

#include <algorithm>

#include "base/timestamp.hpp"
#include "workflow/check.hpp"
#include "workflow/destination.hpp"
#include "workflow/method.hpp"
#include "workflow/run_file.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {

Dialogue::Dialogue(const JobSpec& job, Communicator ranks, RunOptions options)
    : ranks_(std::move(ranks)), options_(std::move(options)) {
  const std::vector<Record>* data = options_.data ? &*options_.data : nullptr;
  JobSpec chosen = with_method_chosen(job, data);
  if (options_.command == RunCommand::certify) Certification::expect_possible(chosen);
  check_feasible(chosen, data, ranks_);
  run_ = std::make_unique<Run>(std::move(chosen), ranks_, options_);
}

bool Dialogue::step() {
  const std::size_t before = inquiry().trace.size();
  while (run_->step()) {
    if (inquiry().trace.size() > before) return true;
  }
  // To a certificate, impossible data are an answer.
  if (!inquiry().impossibility.empty() && options_.command != RunCommand::certify)
    throw Error(Fault::impossible_data, inquiry().impossibility);
  return false;
}

void Dialogue::expect_live() {
  Inquiry& now = run_->inquiry();
  if (!now.instrument) refuse("a fit of recorded data takes no further experiments");
  if (!now.trace.loss.empty())
    refuse("this run has measured a simulated device, so it takes no other counts");
  now.instrument->drop_simulation();
}

const Experiment* Dialogue::ask() {
  expect_live();
  return run_->ask();
}

void Dialogue::tell(const std::function<Record()>& make) {
  expect_live();
  const Model& model = inquiry().job.model;
  const std::string line = ranks_.from_root([&] {
    Record record = make();
    Experiment& experiment = record.experiment;
    check_setting(model, experiment);
    if (!experiment.inversion.empty() &&
        experiment.inversion.size() != model.parameters.hamiltonian_size())
      refuse("an inversion needs a value for each of the Hamiltonian's {} parameters",
             model.parameters.hamiltonian_size());
    if (experiment.prepare == kRandom) refuse("a random state needs its number, as ask() gives it");
    set_prepare(experiment, model, experiment.prepare, RandomKey(0));
    if (!inquiry().sampler.local() && inquiry().job.simulator_command.empty())
      static_cast<void>(inquiry().likelihood->effort(experiment));  // for its refusals
    if (!record.timestamp()) record.stamp(timestamp_now());
    return journal_line(inquiry().experiments() + 1, record, model);
  });
  run_->tell(parse_journal_line(line, model).second);
}

template <typename Action>
Summary Dialogue::as_if_ended(const Action& action) {
  Inquiry& now = run_->inquiry();
  const StopReason reason = now.stop_reason;
  if (!now.ended() && !now.sampler.pending()) now.stop_reason = StopReason::experiments;
  try {
    Summary summary = action();
    now.stop_reason = reason;
    return summary;
  } catch (...) {
    now.stop_reason = reason;
    throw;
  }
}

Summary Dialogue::conclusion() {
  return as_if_ended([&] { return summarise(inquiry(), StopReason::checkpoint); });
}

void Dialogue::save(const std::string& path, bool replace, bool concludes) {
  Observer silent;
  const Destination output({path, "qhl", replace, false}, ranks_, silent);
  const auto write = [&] { return save_run(inquiry(), output.file(), StopReason::checkpoint); };
  concludes ? as_if_ended(write) : write();
}

void Dialogue::resume(const std::string& path) {
  const ResultFile file(path, ranks_);
  auto run = std::make_unique<Run>(with_seed_of(file.job(), inquiry().job), ranks_, options_);
  std::optional<Instrument>& instrument = run->inquiry().instrument;
  if (const Trace trace = file.trace(); instrument && trace.size() > 0 && trace.loss.empty())
    instrument->drop_simulation();
  resume_run(run->inquiry(), file);
  run_ = std::move(run);
}

}  // namespace qhl
