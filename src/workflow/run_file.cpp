#include "workflow/run_file.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "local/windows.hpp"
#include "smc/draws.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {
namespace {

Prediction prediction_of(const Inquiry& inquiry, const Summary& summary) {
  const Sampler& sampler = inquiry.sampler;
  if (sampler.tracks()) return {};  // no one hypothesis holds for all records
  if (!sampler.local()) {
    return predict_records(sampler.cloud(), summary.mean, *inquiry.likelihood, sampler.records(),
                           inquiry.key_for(Purpose::assess).child(kPredictRecords));
  }
  // Of a large device, only a few marginal tables in closed form are worth their time.
  constexpr std::size_t kMostLocalRecords = 2000;
  const auto quick = [&](const Record& record) {
    const Experiment& experiment = record.experiment;
    return outcome_width(experiment.measure) <= kWidestTable &&
           inquiry.likelihood->can_run(experiment) &&
           inquiry.likelihood->effort(experiment).circuit_bytes == 0;
  };
  if (!sampler.cloud().ranks().is_root() || sampler.records().size() > kMostLocalRecords ||
      !std::ranges::all_of(sampler.records(), quick))
    return {};
  return predict_records(*inquiry.likelihood, sampler.records(), summary.mean);
}

}  // namespace

Summary save_run(const Inquiry& inquiry, const OutputFile* output, StopReason interruption,
                 const std::optional<Vote>& vote) {
  Summary result = summarise(inquiry, interruption);
  result.vote = vote;
  if (vote && !vote->majority) {
    result.converged = false;
    result.warnings.emplace_back(
        "no majority of the repeated runs agree, so none of them can be trusted");
  }
  SavedState saved{inquiry.state, inquiry.sampler.state(), rows::instruction_set()};
  saved.run.seconds = result.seconds;
  // A checkpoint must be prompt, so only a finished run is set beside its data.
  const Prediction prediction = inquiry.ended() ? prediction_of(inquiry, result) : Prediction();
  // The runs of a vote stay whole, because the winner is read again.
  const bool last = inquiry.ended() && (vote || inquiry.job.vote_runs == 1);
  std::optional<Cloud> sample;
  if (const auto most = inquiry.job.checkpoint.final_particles;
      last && most && *most < result.particles) {
    sample =
        thinned(inquiry.sampler.cloud(), *most, inquiry.key_for(Purpose::assess).child(kThinCloud));
    result.saved_particles = most;
  }
  write_run(output,
            {&inquiry.job, &result, &saved, &inquiry.trace, &inquiry.sampler.records(), &prediction,
             inquiry.sampler.notes()},
            sample ? *sample : inquiry.sampler.cloud());
  return result;
}

void expect_resumable(const ResultFile& file, const JobSpec& job, RunCommand command,
                      bool recorded) {
  file.expect(ResultFile::Kind::run);
  const RunState saved = from_json<SavedState>(file.state()).run;
  if (saved.command != command || saved.recorded != recorded) {
    refuse("{} cannot be resumed by this command: it is from `qhl {}` {} data files", file.path(),
           word_for(saved.command), saved.recorded ? "with" : "without");
  }
  if (const auto kept = from_json<Summary>(file.summary()).saved_particles) {
    refuse(
        "{} cannot be resumed: it is finished, and checkpoint.final_particles kept only {} of its "
        "particles",
        file.path(), *kept);
  }
  if (const auto difference = first_difference(file.job(), job))
    refuse("{} cannot be resumed with another job: {}", file.path(), *difference);
}

void resume_run(Inquiry& inquiry, const ResultFile& file) {
  expect_resumable(file, inquiry.job, inquiry.state.command, inquiry.state.recorded);
  auto saved = from_json<SavedState>(file.state());
  if (saved.run.repeat != inquiry.state.repeat)
    refuse("{} cannot be resumed as run {} of a vote: it is run {}", file.path(),
           inquiry.state.repeat, saved.run.repeat);
  std::vector<Record> records = file.records();
  if (inquiry.state.recorded) {
    const auto same = [](const Record& a, const Record& b) {
      return same_setting(a.experiment, b.experiment) && a.counts == b.counts &&
             a.signals == b.signals &&
             (a.visits.empty() || a.visits == b.visits);  // an older file has none
    };
    if (!std::equal(records.begin(), records.end(), inquiry.sampler.records().begin(),
                    inquiry.sampler.records().end(), same))
      refuse("{} cannot be resumed with other data", file.path());
    records = inquiry.sampler.records();  // these know their files and lines
  }
  // Only a simulated device has a loss. Its shots must never be mixed with real ones.
  const bool simulates = inquiry.truth() != nullptr;
  const bool was_real =
      std::ranges::any_of(records, [](const Record& r) { return !r.visits.empty(); });
  if (simulates && was_real)
    refuse("{} has the measurements of a real device, and cannot be resumed with a simulated one",
           file.path());
  if (!simulates && !file.trace().loss.empty())
    refuse("{} is of a simulated device, and cannot be resumed with a real one", file.path());
  const SamplerState& sampler = saved.sampler;
  if (sampler.exponents.end > records.size() ||
      sampler.moments.mean.size() != inquiry.job.model.prior.size()) {
    refuse("{} is damaged: its state does not match its records", file.path());
  }
  if (saved.instruction_set != rows::instruction_set()) {
    saved.run.warnings.push_back(
        fmt::format("the run began with {} instructions and went on with {}; the result is as "
                    "valid, but its bits differ from those of an uninterrupted run",
                    saved.instruction_set, rows::instruction_set()));
  }
  inquiry.state = std::move(saved.run);
  inquiry.trace = file.trace();
  if (inquiry.instrument) inquiry.instrument->skip_to(records.size());
  file.read_particles(inquiry.sampler.restore(std::move(saved.sampler), std::move(records)));
  if (const std::size_t rows = file.note_rows(); rows > 0)
    file.read_notes(inquiry.sampler.restore_notes(rows));
}

}  // namespace qhl
