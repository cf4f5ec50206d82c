#include "workflow/launch.hpp"

#include <filesystem>

#include "base/error.hpp"
#include "workflow/check.hpp"
#include "workflow/method.hpp"
#include "workflow/run_file.hpp"
#include "workflow/run_summary.hpp"
#include "workflow/schedule.hpp"

namespace qhl {
namespace {

bool was_abandoned(const Error& error) {
  const std::string_view message = error.what();
  return message.ends_with(kWaitAbandoned) || message.ends_with(kWorkAbandoned);
}

struct Launcher {
  const Communicator* ranks;
  Observer* observer;
  Schedule* schedule;

  // Returns the interruption, if there was one.
  StopReason drive(Run& run, const Destination& output) const {
    try {
      while (run.step()) {
        observer->progress(progress_of(run.inquiry()));
        const Schedule::Decision decision = schedule->decide(*ranks, run.inquiry().trace.size());
        if (decision.interruption != StopReason::none) return decision.interruption;
        if (decision.checkpoint)
          schedule->checkpoint(
              [&] { save_run(run.inquiry(), output.file(), StopReason::checkpoint); });
      }
    } catch (const Error& error) {
      const std::string_view message = error.what();
      if (was_abandoned(error)) return schedule->decide(*ranks, 0).interruption;
      if (error.fault() != Fault::io || message.starts_with("cannot write " + output.path() + ':'))
        throw;
      located(message, [&] { save_run(run.inquiry(), output.file(), StopReason::fault); });
      fail(Fault::io, "{}. The run is saved; continue it with --resume -o {}", message,
           output.path());
    }
    return StopReason::none;
  }

  // If the stop comes while a finished run is being assessed, a resumed one will assess it again.
  Summary conclude(Inquiry& inquiry, const Destination& output, StopReason interruption) const {
    try {
      return save_run(inquiry, output.file(), interruption);
    } catch (const Error& error) {
      if (!was_abandoned(error)) throw;
    }
    inquiry.stop_reason = StopReason::none;
    return save_run(inquiry, output.file(), schedule->decide(*ranks, 0).interruption);
  }

  Summary run_into(Destination& output, const JobSpec& job, RunOptions options) const {
    options.instrument.journal = Journal::path_for(output.path());
    options.instrument.stop_requested = [this] { return schedule->time_to_stop(); };
    options.patience = schedule->patience();
    const bool real_device = !options.data && !job.simulates_device();
    const bool certifies = options.command == RunCommand::certify;
    const JobSpec seeded = output.with_saved_seed(job);
    std::optional<ResultFile> saved = output.take_saved();
    // Before the journal is read, which would seem damaged to another job.
    if (saved) expect_resumable(*saved, seeded, options.command, options.data.has_value());
    Run run(seeded, *ranks, std::move(options));
    if (saved) {
      resume_run(run.inquiry(), *std::exchange(saved, std::nullopt));
      observer->note(fmt::format("resuming {} after {} of its {}s", output.path(),
                                 run.inquiry().trace.size(), progress_of(run.inquiry()).unit));
    } else if (real_device) {
      save_run(run.inquiry(), output.file(),
               StopReason::checkpoint);  // so that a journal never lacks its job and seed
    }
    const StopReason interruption = drive(run, output);
    Summary summary = conclude(run.inquiry(), output, interruption);
    if (!run.inquiry().impossibility.empty() && !certifies) {
      fail(Fault::impossible_data, "{}. All records are saved in {}", run.inquiry().impossibility,
           output.path());
    }
    return summary;
  }
};

}  // namespace

void run_to_end(Run& run, Observer& observer) {
  const Patience patience{[&] { return observer.stop_requested(); }};
  while (run.step()) {
    observer.progress(progress_of(run.inquiry()));
    run.inquiry().sampler.cloud().ranks().agree([&] { patience.check(); });
  }
}

Ballot ballot_of(const Summary& summary, const Model& model) {
  Ballot ballot{summary.mean, 0};
  ballot.mean.resize(parameters_in_loss(model));
  for (std::size_t p = 0; p < ballot.mean.size(); ++p)
    ballot.variance +=
        summary.covariance ? (*summary.covariance)[p][p] : std::pow(summary.std[p], 2);
  return ballot;
}

Outcome<Summary> launch(const JobSpec& given, const RunOptions& options,
                        const OutputRequest& request, const Communicator& ranks,
                        Observer& observer) {
  const JobSpec job = with_method_chosen(given, options.data ? &*options.data : nullptr);
  if (options.command == RunCommand::certify) Certification::expect_possible(job);
  if (options.command == RunCommand::certify && job.vote_runs > 1)
    refuse("{}: vote.runs: a certificate rests on one run, so it takes no vote", job.source.name);
  check_feasible(job, options.data ? &*options.data : nullptr, ranks);
  Destination output(request, ranks, observer);
  announce_if_long(
      job, {options.data ? &*options.data : nullptr, options.command == RunCommand::certify}, ranks,
      observer);
  Schedule schedule(
      job, observer,
      8 * static_cast<double>(job.smc.particles) * static_cast<double>(job.model.prior.size() + 1));
  const Launcher launcher{&ranks, &observer, &schedule};
  if (job.vote_runs == 1) return {launcher.run_into(output, job, options), output.path()};

  if (request.force) {  // else a resume would meet files of the vote that is replaced
    const auto discard = [&](const Destination& old) {
      ranks.on_root([&] { std::filesystem::remove(old.file()->path()); });
    };
    discard(output);
    for (std::uint64_t k = 0; k < job.vote_runs; ++k)
      discard(Destination({member_path(output.path(), k), "", true, false}, ranks, observer));
  }
  JobSpec shared = output.with_saved_seed(job);
  if (const auto saved = output.take_saved())
    expect_resumable(*saved, shared, options.command, options.data.has_value());
  std::vector<Ballot> ballots;
  RunOptions member = options;
  for (member.repeat = 0; member.repeat < job.vote_runs; ++member.repeat) {
    Destination own({member_path(output.path(), member.repeat), "", request.force, request.resume},
                    ranks, observer);
    if (member.repeat == 0) shared = own.with_saved_seed(shared);
    observer.note(fmt::format("run {} of {}, in {}", member.repeat + 1, job.vote_runs, own.path()));
    const Summary summary = launcher.run_into(own, shared, member);
    if (summary.status != Status::finished) return {summary, output.path()};
    ballots.push_back(ballot_of(summary, job.model));
  }
  const Vote vote = hold_vote(std::move(ballots));
  member.repeat = vote.consensus;
  Run winner(shared, ranks, member);
  resume_run(winner.inquiry(), ResultFile(member_path(output.path(), vote.consensus), ranks));
  winner.step();  // finds again why it ended
  return {save_run(winner.inquiry(), output.file(), StopReason::none, vote), output.path()};
}

}  // namespace qhl
