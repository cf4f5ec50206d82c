#include "workflow/planning.hpp"

#include <algorithm>

#include "batch/planner.hpp"
#include "design/time_scales.hpp"
#include "device/setting_json.hpp"
#include "smc/tracking_engine.hpp"
#include "workflow/check.hpp"
#include "workflow/launch.hpp"
#include "workflow/method.hpp"
#include "workflow/run.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {
namespace {

// What is known before the batch.
struct Footing {
  Cloud cloud;
  std::vector<Record> records{};
  std::vector<Mode> modes{};  // empty if they are still to be found
  TimesSoFar times{};
  std::vector<std::string> warnings{};
};

// Where no batch can be weighed as a whole, each experiment is what a live run might ask next.
PlannedBatch one_by_one(DesignContext context, const JobSpec& job, const Footing& footing,
                        std::size_t count) {
  const RandomKey key = context.key;
  const bool in_rounds = job.likelihood.local ||
                         !context.likelihood->can_run(job.design.experiment(job.model, 0, key));
  PlannedBatch batch;
  for (std::size_t k = 0; k < count; ++k) {
    context.key = key.child(k);
    const std::optional<Experiment> next =
        in_rounds ? design_in_round(context, footing.times) : design_experiment(context);
    if (!next)
      refuse("all particles are the same, so no experiment can be chosen; raise smc.particles");
    batch.experiments.push_back(*next);
  }
  return batch;
}

std::vector<std::string> names_of_parameters(const Model& model,
                                             std::span<const std::size_t> places) {
  std::vector<std::string> names;
  for (const std::size_t p : places) names.push_back(model.parameters[p].name);
  return names;
}

void add_plan_warnings(const JobSpec& job, const Footing& footing, const PlannedBatch& batch,
                       PlanReport& report) {
  std::vector<std::string>& warnings = report.warnings = footing.warnings;
  if (!report.undetermined.empty()) {
    warnings.push_back(
        fmt::format("no experiment that the job allows can determine {}; allow other states, bases "
                    "or controls in [experiment], or pin what is known",
                    listed(report.undetermined)));
  }
  if (!batch.aliased.empty()) {
    warnings.push_back(
        fmt::format("this batch will leave the sign or an alias of {} open; allow other states, "
                    "bases or times, or narrow the prior",
                    listed(names_of_parameters(job.model, batch.aliased))));
  }
  if (!report.expected_std) {
    warnings.emplace_back(
        "the device is too large for a batch to be weighed as a whole, so its experiments are "
        "chosen one by one, and no error is foreseen");
  }
  const auto inverts = [](const Record& record) { return !record.experiment.inversion.empty(); };
  if (job.design.inverts && std::ranges::none_of(footing.records, inverts) &&
      job.model.learns_hamiltonian()) {
    warnings.emplace_back(
        R"(the plan undoes a guess of the Hamiltonian before each measurement; if the hardware cannot, set experiment.protocol = "qle")");
  }
}

NextBatch plan_from(const JobSpec& job, Footing footing, std::size_t count) {
  const Model& model = job.model;
  const RandomKey key = RandomKey(job.seed).child(Purpose::design).child(footing.records.size());
  if (job.smc.tracks()) {
    footing.cloud =
        cloud_ahead(std::move(footing.cloud), model.prior, job.smc.drift, footing.records, key);
    footing.modes.clear();
  }
  const Simulator simulator(model, job.likelihood.kernel);
  const Moments now = moments(footing.cloud, typical_hypothesis(model.prior));
  const DesignContext context{&model, &simulator, &job.design, &footing.cloud, &now, key};
  const bool whole = !job.likelihood.local && can_plan_batch(context);
  if (whole && footing.modes.empty()) footing.modes = modes_of(footing.cloud, model.prior, key);
  PlannedBatch batch = located(job.source.name, [&] {
    return whole ? plan_batch(context, footing.modes, count)
                 : one_by_one(context, job, footing, count);
  });
  PlanReport report;
  report.seed = job.seed;
  report.time_unit = model.time_unit;
  for (const Experiment& experiment : batch.experiments) {
    report.experiments.push_back(
        {fmt::format(R"({{{},"shots":{}}})", setting_members(experiment, model, JsonForm::plan),
                     experiment.shots)});
    report.shots += experiment.shots;
    report.device_time +=
        static_cast<double>(experiment.shots) * (experiment.time + job.design.overhead);
  }
  report.parameters = model.parameter_names();
  report.units = model.parameter_units();
  report.std = now.deviation();
  if (whole) report.expected_std = batch.expected_std;
  report.undetermined = names_of_parameters(model, batch.undetermined);
  add_plan_warnings(job, footing, batch, report);
  return {std::move(batch.experiments), std::move(report)};
}

void expect_plannable(const JobSpec& job) {
  if (job.model.prior.free().empty())
    refuse("{}: prior: every parameter is pinned, so there is nothing to learn", job.source.name);
  located(job.source.name, [&] { job.design.expect_all_controls(job.model); });
}

}  // namespace

NextBatch plan_next(const JobSpec& given, RunOptions options, std::size_t count,
                    const Communicator& ranks, Observer& observer) {
  expect_plannable(given);
  if (!options.data) {
    Footing footing{Cloud(ranks, given.smc.particles, given.model.prior.size())};
    footing.cloud.draw_from(given.model.prior, RandomKey(given.seed).child(Purpose::prior));
    footing.warnings = given.warnings;
    return plan_from(given, std::move(footing), count);
  }
  const JobSpec job = with_method_chosen(given, &*options.data);
  check_feasible(job, &*options.data, ranks);
  Run run(job, ranks, std::move(options));
  Inquiry& inquiry = run.inquiry();
  inquiry.names_suspects = false;
  run_to_end(run, observer);
  if (!inquiry.impossibility.empty()) throw Error(Fault::impossible_data, inquiry.impossibility);
  const Summary summary = summarise(inquiry);
  return plan_from(job,
                   {inquiry.sampler.cloud(), inquiry.sampler.records(), summary.modes.value(),
                    inquiry.times_so_far(), summary.warnings},
                   count);
}

NextBatch plan_next(const JobSpec& job, const ResultFile& run, std::size_t count,
                    const Communicator& ranks) {
  expect_plannable(job);
  const auto summary = from_json<Summary>(run.summary());
  Footing footing{
      Cloud(ranks, summary.saved_particles.value_or(summary.particles), job.model.prior.size()),
      run.records(), summary.modes.value_or(std::vector<Mode>())};
  run.read_particles(footing.cloud);
  footing.times = times_of(footing.records, from_json<SavedState>(run.state()).sampler.local);
  for (const std::string& warning : summary.warnings)
    footing.warnings.push_back(run.path() + ": " + warning);
  JobSpec same_method = job;
  same_method.likelihood.local = run.job().likelihood.local;
  return plan_from(same_method, std::move(footing), count);
}

}  // namespace qhl
