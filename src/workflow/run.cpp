#include "workflow/run.hpp"

#include <algorithm>
#include <numeric>

#include "assess/diagnostics.hpp"
#include "base/error.hpp"
#include "base/rows.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

// A run is tested for being lost every so many experiments, on the latest ones.
constexpr std::uint64_t kExamineEvery = 10;
constexpr std::uint64_t kExamined = 30;
constexpr double kLostLevel = 1e-3;
constexpr double kRejectedLevel = 1e-6;
constexpr std::uint64_t kMostRecoveries = 3;

std::unique_ptr<ShotSource> outside_simulator(const JobSpec& job,
                                              const std::function<bool()>& stop_requested) {
  if (job.simulator_command.empty()) return nullptr;
  return std::make_unique<OutsideSimulator>(
      job.model, ChildProcess::Options{job.simulator_command, job.source.folder, job.device.timeout,
                                       stop_requested});
}

}  // namespace

Run::Run(JobSpec job, const Communicator& ranks, Options options)
    : job_(std::move(job)),
      key_(options.repeat == 0 ? RandomKey(job_.seed) : RandomKey(job_.seed).child(options.repeat)),
      simulator_(job_.model, job_.likelihood.kernel),
      outside_simulator_(outside_simulator(job_, options.instrument.stop_requested)),
      sampler_(
          {&job_.model, {&simulator_, outside_simulator_.get()}, job_.likelihood, job_.smc, key_},
          ranks) {
  state_.command = options.command;
  state_.recorded = options.data.has_value();
  state_.repeat = options.repeat;
  state_.warnings = std::move(options.warnings);
  if (options.data) {
    for (Record& record : *options.data) sampler_.add(std::move(record));
  } else {
    instrument_.emplace(job_, ranks, options.instrument);
  }
}

bool Run::step() {
  if (!stop_reason_.empty()) return false;
  if (sampler_.pending()) {
    update();
  } else if (!recover_if_lost()) {
    const bool within = state_.command == "certify" && shown_within(evidence(), *job_.certify);
    stop_reason_ = reason_to_stop(within);
    if (stop_reason_.empty() && !measure(within)) stop_reason_ = "collapsed";
  }
  return stop_reason_.empty();
}

bool Run::measure(bool probe) {
  const DesignContext context{&job_.model,       &simulator_,         &job_.design,
                              &sampler_.cloud(), &sampler_.moments(), key_for(Purpose::design)};
  const std::optional<Experiment> experiment =
      probe ? design_probe(context, job_.certify->probe_strength()) : design_experiment(context);
  if (!experiment) return false;
  Record record = instrument_->measure(experiments() + 1, *experiment, key_for(Purpose::device));
  if (probe) state_.probes.push_back(experiments());
  sampler_.add(std::move(record));
  return true;
}

void Run::update() {
  try {
    sampler_.advance();
  } catch (const Error& error) {
    if (error.fault() != Fault::impossible_data) throw;
    stop_reason_ = "impossible_data";
    impossibility_ = error.what();
    return;
  }
  extend_trace();
}

// Records that came in together share their row. A recovery rewrites only the last one.
void Run::extend_trace() {
  const SamplerState& state = sampler_.state();
  const std::size_t done = state.exponents.ceiling == 1 ? state.exponents.begin : 0;
  if (done == 0 || (done <= trace_.size() && sampler_.pending())) return;
  const std::size_t first = std::min(trace_.size(), done - 1);
  const auto set = [&](std::vector<double>& column, const std::vector<double>& row) {
    column.resize(first * row.size());
    for (std::size_t k = first; k < done; ++k) column.insert(column.end(), row.begin(), row.end());
  };

  set(trace_.mean, state.moments.mean);
  set(trace_.std, state.moments.deviation());
  set(trace_.ess, {state.moments.effective_sample_size});
  set(trace_.log_evidence, {state.log_evidence});
  if (truth() != nullptr)
    set(trace_.loss,
        {squared_distance(state.moments.mean, *truth(), job_.model.hamiltonian.size())});
  if (!job_.likelihood.exact()) set(trace_.stability, {state.stability});
}

// A lost run has settled on a wrong mode, and the outcomes keep surprising it. So do those of a
// wrong model, which no recovery helps; hence the limit and the growing pauses.
bool Run::recover_if_lost() {
  const std::uint64_t count = experiments();
  if (!metropolis() || count < state_.examined + kExamineEvery) return false;
  state_.examined = count;
  const std::span<const Record> records = sampler_.records();
  // Tables of counts are tempered as a whole, which is already the careful way.
  const auto many_shots = [](const Record& record) { return record.experiment.shots > 10; };
  if (state_.recorded && std::all_of(records.begin(), records.end(), many_shots)) return false;
  const auto test = test_fit(sampler_.cloud(), simulator_,
                             state_.recorded ? records : records.last(std::min(count, kExamined)),
                             true, key_for(Purpose::assess).child(1));
  state_.rejected = test && state_.recoveries > 0 && test->p_value < kRejectedLevel;
  if (!test || test->p_value >= kLostLevel) return false;
  if (state_.recoveries == kMostRecoveries || 2 * count < 3 * state_.recovered_at) return false;
  ++state_.recoveries;
  state_.recovered_at = count;
  sampler_.start_over();
  return true;
}

std::string Run::reason_to_stop(bool within_tolerance) const {
  if (state_.recorded) return "data";
  if (state_.command == "certify" && experiments() > 0) {
    const CertifyOptions& options = *job_.certify;
    const bool probed = within_tolerance && state_.probes.size() >= options.probes_needed();
    if (probed || excludes_target(evidence(), options)) return "verdict";
    if (state_.rejected && !test_all_records().value_or(FitTest()).adequate) return "verdict";
  }
  if (experiments() >= job_.stop.experiments) return "experiments";
  if (variance() == 0) return "collapsed";
  if (variance() <= job_.stop.variance) return "variance";
  return precision_limit(job_.model, sampler_, typical_experiment()) ? "precision" : "";
}

Experiment Run::typical_experiment() const {
  return experiments() > 0 ? sampler_.records().back().experiment
                           : job_.design.experiment(job_.model, 1, key_);
}

const std::vector<double>* Run::truth() const {
  return instrument_ && instrument_->simulated() != nullptr ? &instrument_->simulated()->truth()
                                                            : nullptr;
}

// The trace of the covariance of the Hamiltonian's parameters, or of all if only noise is learned.
double Run::variance() const {
  const std::vector<double>& each = sampler_.moments().variance;
  return std::accumulate(each.begin(),
                         job_.model.learns_hamiltonian()
                             ? each.begin() + std::ssize(job_.model.hamiltonian)
                             : each.end(),
                         0.0);
}

Evidence Run::evidence() const {
  return {&job_.model,  &simulator_,
          &sampler_,    state_.recorded ? nullptr : &state_.probes,
          metropolis(), key_for(Purpose::assess).child(2)};
}

std::optional<FitTest> Run::test_all_records() const {
  const auto records = std::span(sampler_.records()).first(sampler_.state().exponents.begin);
  const auto test = [&](std::span<const Record> some) {
    return test_fit(sampler_.cloud(), simulator_, some, metropolis(), key_for(Purpose::assess));
  };
  std::optional<FitTest> fit = test(records);
  if (!fit || metropolis() || state_.recorded || records.size() <= 2 * kExamined) return fit;
  // Nothing has watched a Liu-West run on its way, and a late loss shows only in the last records.
  fit->combine(test(records.last(2 * kExamined)).value().p_value);
  return fit;
}

Progress Run::progress() const {
  const Exponents& exponents = sampler_.state().exponents;
  const auto total = static_cast<double>(state_.recorded ? experiments() : job_.stop.experiments);
  // Tempering raises the power about geometrically, from one over the number of shots.
  double shots = 1;
  for (std::size_t r = exponents.begin; r < exponents.end; ++r)
    shots += static_cast<double>(sampler_.records()[r].experiment.shots);
  const double share = exponents.end > exponents.begin
                           ? std::log1p(exponents.current * shots) / std::log1p(shots)
                           : 0;
  const double done = std::max(static_cast<double>(trace_.size()),
                               static_cast<double>(exponents.begin) +
                                   share * static_cast<double>(exponents.end - exponents.begin));
  // A Metropolis move goes over all records so far, so the work grows with their square.
  const double work =
      std::pow(done / std::max(1.0, total), metropolis() && !state_.recorded ? 2 : 1);
  return {state_.recorded ? "record" : "experiment", done, total, work,
          fmt::format("uncertainty {:.2g}", std::sqrt(variance()))};
}

Summary Run::save(const OutputFile* output, const std::string& interruption,
                  const std::optional<Vote>& vote) const {
  Summary result = summary(interruption);
  result.vote = vote;
  if (vote && !vote->majority)
    result.warnings.emplace_back(
        "no majority of the repeated runs agree, so none of them can be trusted");
  SavedState saved{state_, sampler_.state(), rows::instruction_set()};
  saved.run.seconds = result.seconds;
  // A checkpoint must be prompt, so only a finished run is set beside its data.
  const Prediction prediction =
      stop_reason_.empty() ? Prediction()
                           : predict_records(sampler_.cloud(), result.mean, simulator_,
                                             sampler_.records(), key_for(Purpose::assess).child(4));
  // The runs of a vote stay whole, because the winner is read again.
  const bool last = !stop_reason_.empty() && (vote || job_.vote_runs == 1);
  std::optional<Cloud> sample;
  if (const auto most = job_.checkpoint.final_particles; last && most && *most < result.particles) {
    sample = thinned(sampler_.cloud(), *most, key_for(Purpose::assess).child(5));
    result.saved_particles = most;
  }
  write_run(output, {&job_, &result, &saved, &trace_, &sampler_.records(), &prediction},
            sample ? *sample : sampler_.cloud());
  return result;
}

void Run::expect_resumable(const ResultFile& file, const JobSpec& job, const std::string& command,
                           bool recorded) {
  file.expect(ResultFile::Kind::run);
  const RunState saved = from_json<SavedState>(file.state()).run;
  if (saved.command != command || saved.recorded != recorded) {
    refuse("{} cannot be resumed by this command: it is from `qhl {}` {} data files", file.path(),
           saved.command, saved.recorded ? "with" : "without");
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

void Run::resume(const ResultFile& file) {
  expect_resumable(file, job_, state_.command, state_.recorded);
  auto saved = from_json<SavedState>(file.state());
  if (saved.run.repeat != state_.repeat)
    refuse("{} cannot be resumed as run {} of a vote: it is run {}", file.path(), state_.repeat,
           saved.run.repeat);
  std::vector<Record> records = file.records();
  if (state_.recorded) {
    const auto same = [](const Record& a, const Record& b) {
      return same_setting(a.experiment, b.experiment) && a.counts == b.counts;
    };
    if (!std::equal(records.begin(), records.end(), sampler_.records().begin(),
                    sampler_.records().end(), same))
      refuse("{} cannot be resumed with other data", file.path());
    records = sampler_.records();  // these know their files and lines
  }
  const SamplerState& sampler = saved.sampler;
  if (sampler.exponents.end > records.size() ||
      sampler.moments.mean.size() != job_.model.prior.size()) {
    refuse("{} is damaged: its state does not match its records", file.path());
  }
  if (saved.instruction_set != rows::instruction_set()) {
    saved.run.warnings.push_back(
        fmt::format("the run began with {} instructions and went on with {}; the result is as "
                    "valid, but its bits "
                    "differ from those of an uninterrupted run",
                    saved.instruction_set, rows::instruction_set()));
  }
  state_ = std::move(saved.run);
  trace_ = file.trace();
  file.read_particles(sampler_.restore(std::move(saved.sampler), std::move(records)));
}

}  // namespace qhl
