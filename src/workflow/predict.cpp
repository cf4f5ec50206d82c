#include "workflow/predict.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/statistics.hpp"
#include "design/time_scales.hpp"
#include "io/data_writer.hpp"
#include "workflow/check.hpp"

namespace qhl {
namespace {

constexpr std::size_t kWidestListed = 20;

SimulatedDevice device_of(const JobSpec& job) {
  if (!job.device.command.empty())
    refuse("{}: device.command: a prediction needs a simulated device; give device.truth",
           job.source.name);
  return {job.model, job.device, RandomKey(job.seed).child(Purpose::truth), job.likelihood.kernel};
}

// Until the prior's width has scrambled the phases, or the signal has decayed.
double span_of_risk(const JobSpec& job, const Likelihood& likelihood, const Experiment& setting) {
  const Prior& prior = job.model.prior;
  const Scales scales = likelihood.scales(setting, typical_hypothesis(prior));
  double widest = 0;
  for (const std::size_t p : prior.free())
    widest = std::max(widest, prior[p].deviation() * scales.strengths[p]);
  const double span =
      widest > 0 ? std::min(2 / widest, settling_time(scales)) : useful_time(scales);
  if (std::isinf(span))
    refuse("{}: risk.times is required, since nothing that is learned sets a scale of time",
           job.source.name);
  return span;
}

}  // namespace

std::string predict_probabilities(const JobSpec& job, const Plan& plan, bool qiskit_order) {
  const SimulatedDevice device = device_of(job);
  std::vector<Question> questions;
  for (const Plan::Row& row : plan.rows) {
    const std::size_t width = outcome_width(row.experiment.measure);
    if (row.outcome.empty() && width > kWidestListed) {
      refuse("{}: 2^{} outcomes are too many to list; give an outcome column, or --shots",
             row.origin, width);
    }
    const Question& question = questions.emplace_back(
        Question{&row.experiment, row.outcome.empty() ? all_outcomes(row.experiment.measure)
                                                      : Outcomes{row.outcome}});
    // An experiment that is out of reach is refused here, where its line is known.
    located(row.origin, [&] {
      return device.simulator().effort(row.experiment, static_cast<double>(question.rows()));
    });
  }
  const std::vector<std::vector<double>> chances = device.probabilities(questions);
  std::vector<DataLine> lines;
  for (std::size_t q = 0; q < questions.size(); ++q) {
    for (std::size_t k = 0; k < chances[q].size(); ++k)
      lines.push_back(
          {questions[q].experiment, questions[q].outcomes[k], fmt::format("{}", chances[q][k])});
  }
  return format_table(lines, job.model, "probability", qiskit_order);
}

std::string predict_counts(const JobSpec& job, const Plan& plan, std::uint64_t shots,
                           bool qiskit_order) {
  SimulatedDevice device = device_of(job);
  std::vector<Record> records;
  for (const Plan::Row& row : plan.rows) {
    // A data file used as a plan lists each setting once per outcome.
    if (!row.outcome.empty() && !records.empty() &&
        same_setting(records.back().experiment, row.experiment))
      continue;
    Record& record = records.emplace_back(Record{row.experiment, {}, row.origin});
    record.experiment.shots = shots;
    device.drift_to(records.size());
    const RandomKey key = RandomKey(job.seed).child(Purpose::device).child(records.size());
    record.counts = located(row.origin, [&] { return device.measure(record.experiment, key); });
  }
  return format_records(records, job.model, qiskit_order);
}

RiskCurve predict_risk(const JobSpec& job, const Communicator& ranks) {
  const Model& model = job.model;
  if (job.design.prepare == kAny || job.design.measure == kAny) {
    refuse(
        "{}: experiment: the risk is that of one state and one measurement, so neither can be "
        "\"any\"",
        job.source.name);
  }
  if (!job.design.menu.empty())
    refuse("{}: experiment.menu: the risk is that of one setting at any time, so it takes no menu",
           job.source.name);
  located(job.source.name, [&] { job.design.expect_all_controls(model); });
  if (job.design.chooses_controls()) {
    refuse(
        "{}: experiment.controls: the risk is that of one setting, so each control needs a single "
        "value",
        job.source.name);
  }
  if (model.prior.free().empty())
    refuse("{}: prior: every parameter is pinned, so there is no risk", job.source.name);
  const RandomKey key(job.seed);
  Experiment setting = job.design.experiment(model, 1, key);
  const Simulator believed(model);
  RiskOptions options = job.risk;
  if (options.times.empty())
    options.times = evenly_spaced(0, span_of_risk(job, believed, setting), 201);
  job.design.set_time(setting, std::ranges::max(options.times));
  const std::vector<Record> longest = {{setting, {}, ""}};
  check_feasible(job, &longest, ranks);
  const Simulator real(with_device_noise(model, job.device));
  RiskCurve curve =
      bayes_risk({&model, &believed, &real, &job.design, options, job.smc.particles, key}, ranks);
  if (!job.device.extra.empty())
    curve.warnings.emplace_back("device.extra plays no part in the risk");
  return curve;
}

}  // namespace qhl
