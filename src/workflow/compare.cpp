#include "workflow/compare.hpp"

#include <algorithm>
#include <set>

#include "assess/ranking.hpp"
#include "base/error.hpp"
#include "io/result_file.hpp"

namespace qhl {
namespace {

// Shots by setting and outcome, in terms that do not depend on a model's names or units.
using Measurements = std::map<std::string, Counts>;

// The controls that all runs have. A model without one sees the same shots, added up over it.
std::set<std::string> common_controls(const std::vector<ResultFile>& files) {
  const std::vector<std::string>& first = files.front().job().model.controls;
  std::set<std::string> common(first.begin(), first.end());
  for (const ResultFile& file : files) {
    std::erase_if(common, [&](const std::string& name) {
      return std::ranges::count(file.job().model.controls, name) == 0;
    });
  }
  return common;
}

std::string drive_text(const Experiment& experiment, const std::set<std::string>& controls,
                       double seconds_per_unit) {
  std::string text;
  for (const std::string& name : controls) {
    const Control& control = experiment.controls.at(name);
    text += fmt::format(" {}={:.12g}", name, control.value);
    for (const auto& [time, value] : control.points)
      text += fmt::format(" {:.12g}:{:.12g}", time * seconds_per_unit, value);
  }
  for (const auto& [time, paulis] : experiment.pauli_pulses)
    text += fmt::format(" {:.12g}:{}", time * seconds_per_unit, paulis);
  return text;
}

// The angle by which an inversion turns each Pauli string, whatever the model calls its parameters.
// A Hamiltonian that varies is taken at one time, with a waveform at the mean of its points.
std::string inversion_text(const Model& model, const Experiment& experiment) {
  if (experiment.inversion.empty()) return "";
  using Op = Expression::Op;
  constexpr double kPartOfTime = 0.618;  // no simple fraction, at which a pulse might have a node
  const auto values = [&](Op kind, std::size_t index) {
    if (kind == Op::parameter) return experiment.inversion[index];
    if (kind == Op::latent) return model.physics.latents[index].mean;
    if (kind != Op::control) return experiment.time * (kind == Op::time ? kPartOfTime : 1);
    const Control& control = experiment.controls.at(model.controls[index]);
    double sum = 0;
    for (const auto& point : control.points) sum += point[1];
    return control.points.empty() ? control.value
                                  : sum / static_cast<double>(control.points.size());
  };
  Operator undone;
  for (const Summand& summand : model.physics.hamiltonian) {
    const double coefficient = summand.coefficient.evaluate(values);
    for (const auto& [pauli, weight] : summand.op) undone[pauli] += weight * coefficient;
  }
  std::string text;
  for (const auto& [pauli, frequency] : undone) {
    const double angle = frequency * experiment.time;
    if (angle == 0) continue;
    text += fmt::format(" {:.12g}", angle);
    for (const auto& [qubit, axis] : pauli) text += fmt::format("{}{}", axis, qubit);
  }
  return text;
}

Measurements measurements_in(const ResultFile& file, const std::set<std::string>& controls) {
  const Model& model = file.job().model;
  const std::map<std::string, double> seconds = {
      {"", 1}, {"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}};
  Measurements result;
  for (const Record& record : file.records()) {
    const Experiment& experiment = record.experiment;
    std::string setting = fmt::format("{:.12g} {} ", experiment.time * seconds.at(model.time_unit),
                                      experiment.measure);
    if (experiment.amplitudes.empty()) setting += experiment.prepare;
    for (const Complex amplitude : experiment.amplitudes)
      setting += fmt::format(" {:.9f} {:.9f}", amplitude.real(), amplitude.imag());
    setting += inversion_text(model, experiment);
    setting += drive_text(experiment, controls, seconds.at(model.time_unit));
    Counts& counts = result[setting];
    for (const auto& [outcome, count] : record.counts) counts[outcome] += count;
    for (const auto& [value, sigma] : record.signals) ++counts[fmt::format("{} {}", value, sigma)];
  }
  return result;
}

void rank_runs(Comparison& comparison) {
  std::vector<ComparedRun>& runs = comparison.runs;
  std::vector<EstimatedEvidence> evidences;
  evidences.reserve(runs.size());
  for (const ComparedRun& run : runs)
    evidences.push_back({run.log_evidence, run.log_evidence_error});
  const std::vector<double> probabilities = model_probabilities(evidences);
  const auto first = static_cast<std::size_t>(
      std::ranges::max_element(runs, {}, &ComparedRun::log_evidence) - runs.begin());
  const ComparedRun& best = runs[first];
  for (std::size_t k = 0; k < runs.size(); ++k) {
    ComparedRun& run = runs[k];
    run.probability = probabilities[k];
    if (k == first) continue;
    run.log_bayes_factor = run.log_evidence - best.log_evidence;
    run.log_bayes_factor_error = std::hypot(run.log_evidence_error, best.log_evidence_error);
    run.beaten = run.converged != false && best.converged != false &&
                 is_clearly_ahead(evidences[first], evidences[k]);
  }
  if (std::ranges::count(runs, false, &ComparedRun::beaten) == 1) comparison.preferred = best.file;
}

}  // namespace

Comparison compare_runs(const std::vector<std::string>& paths, const Communicator& ranks) {
  if (paths.size() < 2) refuse("a comparison needs at least two result files");
  Comparison comparison;
  Measurements first;
  std::vector<ResultFile> files;
  files.reserve(paths.size());
  for (const std::string& path : paths)
    files.emplace_back(path, ranks).expect(ResultFile::Kind::run);
  const std::set<std::string> controls = common_controls(files);
  for (const ResultFile& file : files) {
    const std::string& path = file.path();
    const auto summary = from_json<Summary>(file.summary());
    if (summary.status != Status::finished) refuse("{} is not finished; resume it first", path);
    if (summary.method == "local") {
      refuse(
          "{} is a local fit. Its marginals count each shot several times, so it has no evidence, "
          "and a Bayes factor would be invalid; compare the tests of fit instead",
          path);
    }
    if (summary.stop_reason == StopReason::impossible_data)
      refuse("{} has no evidence to compare: its model rules the data out", path);
    const Measurements measurements = measurements_in(file, controls);
    if (comparison.runs.empty()) first = measurements;
    if (measurements != first) {
      refuse(
          "{} and {} hold different records, so their evidence cannot be compared; fit both models "
          "to the same data",
          paths[0], path);
    }
    comparison.runs.push_back({path, summary.log_evidence, summary.log_evidence_error});
    comparison.runs.back().converged = summary.converged;
    if (summary.converged == false) {
      comparison.warnings.push_back(
          path + " has not converged, so its evidence and all the probabilities may be far off");
    } else if (!summary.converged) {
      comparison.warnings.push_back(
          path + " is from a version whose stated error could be much too small; fit it again");
    }
    if (file.job().smc.move != SmcOptions::Move::mcmc) {
      comparison.warnings.push_back(
          path + " used Liu-West moves, which bias the evidence by more than its stated error");
    }
    if (summary.fit && !summary.fit->adequate)
      comparison.warnings.push_back("the model of " + path +
                                    " does not fit the data, however it ranks");
  }
  rank_runs(comparison);
  return comparison;
}

}  // namespace qhl
