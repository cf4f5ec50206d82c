#include "workflow/check.hpp"

#include <sys/resource.h>

#include <set>

#include "assess/cost.hpp"
#include "assess/diagnostics.hpp"
#include "assess/duration.hpp"
#include "assess/local_cost.hpp"
#include "base/error.hpp"
#include "base/memory.hpp"
#include "base/rows.hpp"
#include "design/rounds.hpp"
#include "design/time_scales.hpp"
#include "io/job_file.hpp"
#include "workflow/method.hpp"

namespace qhl {
namespace {

// Stands for a time without a limit.
constexpr double kUnlimitedTime = 1e300;

// Experiments that the design may choose, each at its longest time.
std::vector<Experiment> designed_kinds(const JobSpec& job, const Likelihood& likelihood) {
  constexpr std::uint64_t kSettingsOfControls = 16;
  const DesignOptions& design = job.design;
  located(job.source.name, [&] { design.expect_all_controls(job.model); });
  const std::vector<double> x = typical_hypothesis(job.model.prior);
  std::vector<Experiment> kinds;
  for (std::uint64_t k = 0; k < (design.chooses_controls() ? kSettingsOfControls : 1); ++k) {
    Experiment& kind = kinds.emplace_back(design.experiment(job.model, 1, RandomKey(k)));
    // Where decay ends the useful times, the design keeps within the reach of the kernels by
    // itself.
    const double useful = useful_time(likelihood.scales(kind, x));
    design.set_time(kind, std::isinf(useful)
                              ? design.allowed_time(std::isinf(design.max_time) ? kUnlimitedTime
                                                                                : design.max_time)
                              : design.allowed_time(useful, likelihood.longest_time(kind)));
  }
  return kinds;
}

// What decides which kernel runs an experiment, other than numbers.
std::string kind_of(const Experiment& experiment) {
  std::string kind =
      (experiment.amplitudes.empty() ? experiment.prepare : "") + '/' + experiment.measure;
  kind += experiment.pauli_pulses.empty() ? '/' : '|';
  for (const auto& [name, control] : experiment.controls)
    kind += control.points.empty() ? (control.value == 0 ? '0' : '1') : '~';
  return kind;
}

// The longest record of each kind.
std::vector<Experiment> recorded_kinds(const std::vector<Record>& data) {
  std::map<std::string, const Experiment*> longest;
  for (const Record& record : data) {
    const Experiment*& kept = longest[kind_of(record.experiment)];
    if (kept == nullptr || kept->time < record.experiment.time) kept = &record.experiment;
  }
  std::vector<Experiment> kinds;
  kinds.reserve(longest.size());
  for (const auto& entry : longest) kinds.push_back(*entry.second);
  return kinds;
}

std::string kernel_name(const Likelihood& likelihood, const Experiment& experiment, int qubits) {
  Experiment instant = experiment;
  instant.time = 0;
  for (PauliPulse& pulse : instant.pauli_pulses) pulse.time = 0;
  static_cast<void>(likelihood.effort(instant));  // refuses what no time would help
  if (experiment.time >= kUnlimitedTime / 2 && !likelihood.can_run(experiment)) {
    refuse(
        "this model is too large to diagonalise, or is driven, so an experiment costs steps on "
        "2^{} "
        "amplitudes in proportion to its time; set experiment.max_time, to at most {:.3g}",
        qubits, likelihood.longest_time(experiment));
  }
  return likelihood.effort(experiment).kernel;
}

std::vector<Experiment> kinds_of(const JobSpec& job, const std::vector<Record>* data,
                                 const Likelihood& likelihood) {
  if (data != nullptr) return recorded_kinds(*data);
  if (job.design.menu.empty()) return designed_kinds(job, likelihood);
  std::vector<Record> menu;
  menu.reserve(job.design.menu.size());
  for (const Experiment& setting : job.design.menu) menu.push_back({setting, {}, ""});
  return recorded_kinds(menu);
}

Workload workload_of(const JobSpec& job, const std::vector<Record>* data,
                     const Likelihood& likelihood, std::span<const Experiment> kinds) {
  SmcOptions smc = job.smc;
  if (smc.tracks()) smc.move = SmcOptions::Move::liu_west;  // it too sees each record once
  return {&job.model,     &likelihood, smc,
          job.likelihood, kinds,       data != nullptr ? data->size() : job.stop.experiments,
          data != nullptr};
}

// A live certificate is done once the parameters are a few times narrower than their tolerances.
Goal goal_of(const JobSpec& job, bool certifies) {
  constexpr double kDeviationsInTolerance = 6;
  const auto parameters = static_cast<double>(parameters_in_loss(job.model));
  const double by_variance = std::sqrt(job.stop.variance / parameters);
  if (!certifies || !job.certify || job.certify->tolerance.empty()) return {by_variance, 0};
  return {std::max(by_variance, std::ranges::min(job.certify->tolerance) / kDeviationsInTolerance),
          job.certify->probes_needed()};
}

// A live run is taken to fit all its records a third as often as it has rounds.
LocalCost local_cost_of(const JobSpec& job, const std::vector<Record>* data, bool tries) {
  constexpr std::uint64_t kMostImagined = 400;
  const PatchLimits limits{job.likelihood.patch_qubits, job.likelihood.kernel};
  if (data != nullptr) return cost_of_local_fit(job.model, *data, limits, job.smc.particles, tries);
  located(job.source.name, [&] { job.design.expect_all_controls(job.model); });
  const Moments prior = [&] {
    Moments rough{typical_hypothesis(job.model.prior), {}};
    for (std::size_t p = 0; p < rough.mean.size(); ++p)
      rough.variance.push_back(std::pow(job.model.prior[p].deviation(), 2));
    return rough;
  }();
  const Simulator simulator(job.model, job.likelihood.kernel);
  std::vector<Record> records;
  for (std::uint64_t k = 0; k < std::min(kMostImagined, job.stop.experiments); ++k) {
    const Experiment next =
        design_in_round({&job.model, &simulator, &job.design, nullptr, &prior, RandomKey(k)}, {});
    records.push_back({next, {{std::string(outcome_width(next.measure), '0'), next.shots}}, ""});
  }
  LocalCost cost = cost_of_local_fit(job.model, records, limits, job.smc.particles, tries);
  const double rounds = static_cast<double>(job.stop.experiments) / kRoundSize;
  for (double* figure : {&cost.duration.by_task, &cost.duration.by_block, &cost.calls})
    *figure *= std::max(1.0, rounds / 3);
  return cost;
}

// Of one run, or nothing if no kernel can run it.
std::optional<Duration> duration_of(const JobSpec& job, const Errand& errand) {
  if (job.likelihood.local) return local_cost_of(job, errand.data, true).duration;
  const Simulator simulator(job.model, job.likelihood.kernel);
  const std::vector<Experiment> kinds = kinds_of(job, errand.data, simulator);
  if (kinds.empty() ||
      !std::ranges::all_of(kinds, [&](const Experiment& kind) { return simulator.can_run(kind); }))
    return std::nullopt;
  const Workload workload = workload_of(job, errand.data, simulator, kinds);
  if (errand.data != nullptr) {
    return duration_of_fit(workload, *errand.data,
                           errand.rehearses ? std::optional(RandomKey(job.seed)) : std::nullopt);
  }
  return duration_of_live_run(workload, job.design, goal_of(job, errand.certifies));
}

// The jobs of an errand, and how often each is run.
std::vector<std::pair<JobSpec, double>> runs_of(const JobSpec& job, const Errand& errand) {
  if (errand.trials == 0) return {{job, static_cast<double>(job.vote_runs)}};
  std::vector<std::pair<JobSpec, double>> runs;
  for (std::size_t point = 0; point < job.study.points.size(); ++point) {
    JobSpec at_point = job_at_point(job, point);
    const double count = errand.trials * static_cast<double>(at_point.vote_runs);
    runs.emplace_back(std::move(at_point), count);
  }
  return runs;
}

// Far above the truth for most runs, and without any evaluation.
double rough_operations(const JobSpec& job, const std::vector<Record>* data) {
  // A large device is always worth timing, since that takes only a few of its patches.
  constexpr int kLargeDevice = 200;
  if (job.likelihood.local)
    return job.model.qubits() >= kLargeDevice || job.likelihood.patch_qubits > kUsualPatchQubits
               ? HUGE_VAL
               : 0;
  constexpr double kDesignCalls = 2e5;     // for one experiment
  constexpr double kLeastOperations = 20;  // of a call, for all that goes with it
  const Simulator simulator(job.model, job.likelihood.kernel);
  const std::vector<Experiment> kinds = kinds_of(job, data, simulator);
  double each = kLeastOperations;
  for (const Experiment& kind : kinds) {
    if (simulator.can_run(kind)) each = std::max(each, simulator.effort(kind).operations);
  }
  const Workload workload = workload_of(job, data, simulator, kinds);
  const double design =
      data == nullptr ? kDesignCalls * static_cast<double>(workload.experiments) : 0;
  return each * (simulator_calls(workload) + design);
}

}  // namespace

std::optional<double> estimate_seconds(const JobSpec& job, const Errand& errand, int ranks) {
  // The trials of a study take one rank each, while there are enough of them.
  const double trials = std::max(1.0, errand.trials * static_cast<double>(job.study.points.size()));
  const int groups = static_cast<int>(std::min<double>(ranks, std::ceil(trials)));
  constexpr double kStartSeconds = 0.02;  // to start the program and write a small result
  double seconds = kStartSeconds;
  for (const auto& [one, count] : runs_of(job, errand)) {
    const std::optional<Duration> duration = duration_of(one, errand);
    if (!duration) return std::nullopt;
    seconds += count * duration->on(ranks / groups) / groups;
  }
  return seconds;
}

void announce_if_long(const JobSpec& job, const Errand& errand, const Communicator& ranks,
                      Observer& observer) {
  // A core does so many in a minute or two. Nothing is timed for a run that needs fewer.
  constexpr double kOperationsWorthTiming = 1e12;
  // With the estimate's factor of three, this announces every run of more than an hour.
  constexpr double kLongSeconds = 1200;
  double seconds = 0;
  ranks.on_root([&] {
    double operations = 0;
    for (const auto& [one, count] : runs_of(job, errand))
      operations += count * rough_operations(one, errand.data);
    if (operations / ranks.size() >= kOperationsWorthTiming)
      seconds = estimate_seconds(job, errand, ranks.size()).value_or(0);
  });
  seconds = ranks.max(seconds);
  if (seconds >= kLongSeconds) observer.long_run_ahead(seconds);
}

CheckReport estimate_cost(const JobSpec& job, const std::vector<Record>* data, int ranks) {
  const Model& model = job.model;
  CheckReport report;
  report.instruction_set = rows::instruction_set();
  report.ranks = ranks;
  report.parameters = model.prior.size();
  report.particles = job.smc.particles;
  report.experiments = data != nullptr ? data->size() : job.stop.experiments;
  report.runs = job.vote_runs;
  if (job.likelihood.local) {
    const LocalCost cost = local_cost_of(job, data, false);
    report.kernel = "local";
    report.simulator_calls = cost.calls * static_cast<double>(job.vote_runs);
    const auto particles =
        static_cast<double>(Shard{job.smc.particles, ranks, 0}.blocks() * kBlock);
    report.bytes_per_rank =
        std::ceil(cost.common_bytes + cost.window_bytes / ranks +
                  2 * sizeof(double) * particles * static_cast<double>(model.prior.size()));
    return report;
  }
  const Simulator simulator(model, job.likelihood.kernel);
  const std::vector<Experiment> kinds = kinds_of(job, data, simulator);
  std::set<std::string> kernels;
  located(job.source.name, [&] {
    const bool outside = !job.simulator_command.empty();
    const bool scores = data == nullptr && job.design.method == DesignOptions::Method::optimal;
    if (outside) kernels.insert("outside");
    for (const Experiment& experiment : kinds) {
      if (!outside || scores) kernels.insert(kernel_name(simulator, experiment, model.qubits()));
    }
    if (data == nullptr && job.simulates_device()) {
      const SimulatedDevice device(model, job.device, RandomKey(job.seed).child(Purpose::truth));
      located("the simulated device",
              [&] { return kernel_name(device.simulator(), kinds[0], model.qubits()); });
    }
  });
  const Workload workload = workload_of(job, data, simulator, kinds);
  report.kernel = listed({kernels.begin(), kernels.end()});
  report.simulator_calls = simulator_calls(workload) * static_cast<double>(job.vote_runs);
  // A run may stop long before a generous limit, so its records count only up to a plausible
  // length.
  Workload held = workload;
  if (data == nullptr) held.experiments = std::min<std::uint64_t>(held.experiments, 10'000);
  report.bytes_per_rank = std::ceil(bytes_per_rank(held, ranks));
  return report;
}

double memory_per_rank(const Communicator& ranks) {
  double bytes = available_memory() / ranks.ranks_on_node();
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  return -ranks.max(-bytes);
}

void check_feasible(const JobSpec& job, const std::vector<Record>* data,
                    const Communicator& ranks) {
  if (job.model.prior.free().empty())
    refuse("{}: prior: every parameter is pinned, so there is nothing to learn", job.source.name);
  const double needed = estimate_cost(job, data, ranks.size()).bytes_per_rank;
  const double available = memory_per_rank(ranks);
  if (needed > available) {
    refuse(
        "{}: smc.particles: {} particles of {} parameters need {} on each of {} ranks, and a rank "
        "has {}; use fewer particles or more nodes",
        job.source.name, job.smc.particles, job.model.prior.size(), readable_bytes(needed),
        ranks.size(), readable_bytes(available));
  }
}

CheckReport check_job(const JobSpec& given, const std::vector<Record>* data, int ranks) {
  const JobSpec job = with_method_chosen(given, data);
  CheckReport report = estimate_cost(job, data, ranks);
  if (job.study.given && data == nullptr) {
    double calls = 0;
    for (std::size_t point = 0; point < job.study.points.size(); ++point) {
      const CheckReport one = estimate_cost(job_at_point(job, point), nullptr, 1);
      calls += one.simulator_calls * static_cast<double>(job.study.trials);
      if (point == 0 || one.bytes_per_rank > report.bytes_per_rank) report = one;
    }
    report.ranks = ranks;
    report.simulator_calls = calls;
    report.runs *= job.study.points.size() * job.study.trials;
  }
  const double trials =
      job.study.given && data == nullptr ? static_cast<double>(job.study.trials) : 0;
  report.seconds = estimate_seconds(job, {data, job.certify.has_value(), trials, true}, ranks);
  const Simulator simulator(job.model, job.likelihood.kernel);
  report.warnings = setup_warnings(job.model, simulator, job.smc, job.likelihood.local);
  std::ranges::copy(job.warnings, std::back_inserter(report.warnings));
  if (report.bytes_per_rank > available_memory()) {
    report.warnings.push_back(fmt::format("a rank needs {}, and this machine has {}",
                                          readable_bytes(report.bytes_per_rank),
                                          readable_bytes(available_memory())));
  }
  if ((job.likelihood.exact() && !job.update_error) || job.likelihood.local || data != nullptr ||
      !simulator.can_run(designed_kinds(job, simulator)[0]))
    return report;
  report.update_error = job.update_error.value_or(0.5);
  report.samples_needed =
      samples_for_update_error(job.model, simulator, job.design, *report.update_error,
                               RandomKey(job.seed).child(Purpose::assess));
  return report;
}

}  // namespace qhl
