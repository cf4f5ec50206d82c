#include "workflow/trial.hpp"

#include "assess/region.hpp"
#include "base/error.hpp"
#include "workflow/launch.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {

TrialRunner::TrialRunner(JobSpec job, std::uint64_t index, std::uint64_t number, Communicator ranks,
                         Patience patience)
    : job_(std::move(job)),
      index_(index),
      ranks_(std::move(ranks)),
      patience_(std::move(patience)) {
  job_.seed = RandomKey(job_.seed).child(Purpose::trial).child(number).value();
}

void TrialRunner::finish_run() {
  if (!run_->inquiry().impossibility.empty() && !job_.certify)
    throw Error(Fault::impossible_data, run_->inquiry().impossibility);
  const Summary summary = summarise(run_->inquiry());
  const Ballot& ballot = ballots_.emplace_back(ballot_of(summary, job_.model));
  Trial& trial = results_.emplace_back();
  trial.index = index_;
  trial.stop_reason = summary.stop_reason;
  trial.loss = run_->inquiry().trace.loss;
  trial.final_loss = summary.loss.value();
  trial.variance = ballot.variance;
  if (const auto& bounds = summary.cramer_rao_std) {
    const std::vector<double> zero(bounds->size());
    trial.cramer_rao = squared_distance(*bounds, zero, parameters_in_loss(job_.model));
  }
  trial.covered = summary.truth_in_region.value();
  trial.adequate = summary.fit.value_or(FitTest()).adequate;
  trial.simulator_calls = summary.simulator_calls;
  trial.verdict = summary.verdict;
  const std::vector<double> ranks =
      posterior_ranks(run_->inquiry().sampler.cloud(), summary.truth.value());
  for (const std::size_t p : job_.model.prior.free()) trial.ranks.push_back(ranks[p]);
  run_.reset();
}

std::optional<Trial> TrialRunner::step() {
  try {
    if (!run_) {
      RunOptions options;
      options.command = job_.certify ? RunCommand::certify : RunCommand::learn;
      options.patience = patience_;
      options.repeat = results_.size();
      run_ = std::make_unique<Run>(job_, ranks_, options);
      run_->inquiry().names_suspects = false;
    }
    if (!run_->step()) finish_run();
  } catch (const Error& error) {
    if (std::string_view(error.what()).ends_with(kWorkAbandoned)) return std::nullopt;
    Trial failed;
    failed.index = index_;
    failed.failure = error.what();
    failed.stop_reason = error.fault() == Fault::io ? StopReason::fault : StopReason::failed;
    if (run_) failed.loss = run_->inquiry().trace.loss;
    return failed;
  }
  if (results_.size() < job_.vote_runs) return std::nullopt;
  return results_[hold_vote(ballots_).consensus];
}

}  // namespace qhl
