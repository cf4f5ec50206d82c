#include "workflow/inquiry.hpp"

#include <algorithm>
#include <numeric>

#include "assess/diagnostics.hpp"
#include "likelihood/simulator.hpp"

namespace qhl {
namespace {

// The last records of a Liu-West run that get a test of their own.
constexpr std::size_t kLateRecords = 60;

std::unique_ptr<ShotSource> start_simulator(const JobSpec& job,
                                            const std::function<bool()>& stop_requested) {
  if (job.simulator_command.empty()) return nullptr;
  return std::make_unique<OutsideSimulator>(
      job.model, ChildProcess::Options{job.simulator_command, job.source.folder, job.device.timeout,
                                       stop_requested});
}

// It climbs from the heaviest modes, which do not depend on the seed, or from a likelier draw.
BestFit best_fit_of(const Inquiry& inquiry, std::span<const Record> records, RandomKey key) {
  constexpr std::size_t kDrawsTried = 8;
  constexpr std::size_t kModesTried = 56;
  constexpr std::size_t kModesClimbed = 4;
  const Sampler& sampler = inquiry.sampler;
  const std::vector<Mode> modes = sampler.modes(key);
  const std::size_t tried = std::min(modes.size(), kModesTried);
  // A Liu-West cloud may be far wider than its peak.
  Draws starts =
      draw_stratified(sampler.cloud(), sampler.calibrated() ? tried + kDrawsTried : kBlock, key);
  for (std::size_t m = 0; m < tried; ++m) {
    for (const std::size_t p : inquiry.job.model.prior.free()) starts.at(m, p) = modes[m].mean[p];
  }
  BestFit best;
  sampler.cloud().ranks().agree([&] {
    best = best_fit(*inquiry.likelihood, inquiry.job.model.prior, records, starts, inquiry.patience,
                    std::clamp<std::size_t>(tried, 1, kModesClimbed));
  });
  return best;
}

}  // namespace

Inquiry::Inquiry(JobSpec given, const Communicator& ranks, RunOptions options)
    : job(std::move(given)),
      key(options.repeat == 0 ? RandomKey(job.seed) : RandomKey(job.seed).child(options.repeat)),
      likelihood(std::make_unique<Simulator>(job.model, job.likelihood.kernel)),
      outside_simulator(start_simulator(job, options.instrument.stop_requested)),
      sampler({.model = &job.model,
               .sources = {likelihood.get(), outside_simulator.get()},
               .likelihood = job.likelihood,
               .smc = job.smc,
               .key = key,
               .recorded = options.data.has_value(),
               .patience = options.patience},
              ranks) {
  patience = std::move(options.patience);
  pooled_columns = std::move(options.pooled_columns);
  state.command = options.command;
  state.recorded = options.data.has_value();
  state.repeat = options.repeat;
  state.warnings = job.warnings;
  std::ranges::move(options.warnings, std::back_inserter(state.warnings));
  if (options.data) {
    for (Record& record : *options.data) sampler.add(std::move(record));
  } else {
    instrument.emplace(job, ranks, options.instrument);
  }
}

DesignContext Inquiry::design_context() const {
  return {&job.model,
          likelihood.get(),
          &job.design,
          &sampler.cloud(),
          &sampler.moments(),
          key_for(Purpose::design),
          outside_simulator != nullptr,
          patience};
}

bool Inquiry::within_round() const {
  return sampler.local() && !state.recorded && sampler.pending() &&
         experiments() % kRoundSize != 0 && experiments() < job.stop.experiments;
}

TimesSoFar Inquiry::times_so_far() const {
  return times_of(std::span(sampler.records()).first(sampler.state().exponents.begin),
                  sampler.state().local);
}

const std::vector<double>* Inquiry::truth() const {
  return instrument && instrument->simulated() != nullptr ? &instrument->simulated()->truth()
                                                          : nullptr;
}

double Inquiry::variance() const {
  const std::vector<double>& each = sampler.moments().variance;
  const std::size_t count = parameters_in_loss(job.model);
  return std::accumulate(each.begin(), each.begin() + static_cast<std::ptrdiff_t>(count), 0.0);
}

std::optional<std::string> Inquiry::too_narrow() const {
  if (experiments() > 0)
    return precision_limit(job.model, sampler, sampler.records().back().experiment);
  return precision_limit(job.model, sampler, job.design.experiment(job.model, 1, key));
}

Findings Inquiry::test_all_records() const {
  const auto records = std::span(sampler.records()).first(sampler.state().exponents.begin);
  if (const std::optional<LocalState>& local = sampler.state().local) {
    if (records.empty() || local->p_value > 1) return {};
    return {.test =
                FitTest{local->p_value, local->p_value >= kFitLevel, kFitLevel, local->dispersion}};
  }
  if (sampler.tracks() && !records.empty()) return {.test = test_of(state.deviances)};
  if (records.empty() || !can_run_all(*likelihood, records)) return {};
  const Cloud& cloud = sampler.cloud();
  const RandomKey assess = key_for(Purpose::assess);
  Findings findings;
  if (state.recorded) {
    findings.best = best_fit_of(*this, records, assess);
    findings.test = test_best_fit(*likelihood, records, findings.best.value().x,
                                  findings.best.value().fitted, cloud.ranks());
    return findings;
  }
  const auto test = [&](std::span<const Record> some) {
    return test_fit(cloud, *likelihood, some, sampler.calibrated(), assess).value();
  };
  FitTest& fit = findings.test.emplace(test(records));
  // Nothing has watched a Liu-West run on its way, and a late loss shows only in the last records.
  if (!sampler.calibrated() && records.size() > kLateRecords)
    fit.combine(test(records.last(kLateRecords)).p_value);
  return findings;
}

// Records that came in together share their row. A recovery rewrites only the last one.
void Inquiry::extend_trace() {
  const SamplerState& now = sampler.state();
  const std::size_t done = now.exponents.ceiling == 1 ? now.exponents.begin : 0;
  if (done == 0 || (done <= trace.size() && sampler.pending())) return;
  const std::size_t first = std::min(trace.size(), done - 1);
  const auto set = [&](std::vector<double>& column, const std::vector<double>& row) {
    column.resize(first * row.size());
    for (std::size_t k = first; k < done; ++k) column.insert(column.end(), row.begin(), row.end());
  };

  set(trace.mean, now.moments.mean);
  set(trace.std, now.moments.deviation());
  set(trace.ess, {now.moments.effective_sample_size});
  set(trace.log_evidence, {sampler.local() ? NAN : now.log_evidence});
  if (truth() != nullptr)
    set(trace.loss, {squared_distance(now.moments.mean, *truth(), parameters_in_loss(job.model))});
  if (!job.likelihood.exact()) set(trace.stability, {now.stability});
}

}  // namespace qhl
