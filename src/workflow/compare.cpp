#include "workflow/compare.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/result_file.hpp"

namespace qhl {
namespace {

// Shots by setting and outcome, in terms that do not depend on a model's names or units.
using Measurements = std::map<std::string, std::uint64_t>;

Measurements measurements_in(const ResultFile& file) {
  const Model& model = file.job().model;
  const std::map<std::string, double> seconds = {
      {"", 1}, {"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}};
  const std::vector<Term> terms = collect_terms(model.hamiltonian);
  Measurements result;
  for (const Record& record : file.records()) {
    const Experiment& experiment = record.experiment;
    std::string setting = fmt::format("{:.12g} {} ", experiment.time * seconds.at(model.time_unit),
                                      experiment.measure);
    if (experiment.amplitudes.empty()) setting += experiment.prepare;
    for (const Complex amplitude : experiment.amplitudes)
      setting += fmt::format(" {:.9f} {:.9f}", amplitude.real(), amplitude.imag());
    for (const Term& term : terms) {
      const double angle = experiment.inversion.empty()
                               ? 0
                               : term.coefficient(experiment.inversion) * experiment.time;
      if (angle == 0) continue;
      setting += fmt::format(" {:.12g}", angle);
      for (const auto& [qubit, axis] : term.pauli) setting += fmt::format("{}{}", axis, qubit);
    }
    for (const auto& [outcome, count] : record.counts)
      result[fmt::format("{}:{}", setting, outcome)] += count;
  }
  return result;
}

}  // namespace

Comparison compare_runs(const std::vector<std::string>& paths, const Communicator& ranks) {
  if (paths.size() < 2) refuse("a comparison needs at least two result files");
  Comparison comparison;
  Measurements first;
  for (const std::string& path : paths) {
    const ResultFile file(path, ranks);
    file.expect(ResultFile::Kind::run);
    const auto summary = from_json<Summary>(file.summary());
    if (summary.status != Status::finished) refuse("{} is not finished; resume it first", path);
    if (summary.stop_reason == StopReason::impossible_data)
      refuse("{} has no evidence to compare: its model rules the data out", path);
    const Measurements measurements = measurements_in(file);
    if (comparison.runs.empty()) first = measurements;
    if (measurements != first) {
      refuse(
          "{} and {} hold different records, so their evidence cannot be compared; fit both models "
          "to the same data",
          paths[0], path);
    }
    comparison.runs.push_back({path, summary.log_evidence, summary.log_evidence_error});
    if (file.job().smc.move != SmcOptions::Move::mcmc) {
      comparison.warnings.push_back(
          path + " used Liu-West moves, which bias the evidence by more than its stated error");
    }
    if (summary.fit && !summary.fit->adequate)
      comparison.warnings.push_back("the model of " + path +
                                    " does not fit the data, however it ranks");
  }
  const ComparedRun best = *std::max_element(
      comparison.runs.begin(), comparison.runs.end(),
      [](const auto& a, const auto& b) { return a.log_evidence < b.log_evidence; });
  double total = 0;
  for (ComparedRun& run : comparison.runs) {
    run.log_bayes_factor = run.log_evidence - best.log_evidence;
    if (run.file != best.file)
      run.log_bayes_factor_error = std::hypot(run.log_evidence_error, best.log_evidence_error);
    total += std::exp(run.log_bayes_factor);
  }
  for (ComparedRun& run : comparison.runs) run.probability = std::exp(run.log_bayes_factor) / total;
  return comparison;
}

}  // namespace qhl
