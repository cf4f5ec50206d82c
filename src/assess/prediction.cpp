#include "assess/prediction.hpp"

#include <algorithm>
#include <cmath>

#include "assess/likeliest.hpp"
#include "assess/sweeps.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

// More would not fit on a page.
constexpr std::size_t kMostScans = 32;
constexpr std::size_t kMostCurvesOfScan = 4;
// Each value of a control needs an evolution of its own. A smooth curve is worth about a second;
// past that, the predictions at the records must do.
constexpr double kMostCurveOperations = 1e9;

Outcomes commonest_outcomes(const Sweep& sweep, std::span<const Record> records) {
  if (has_signals(records)) return {Prediction::kSignal};
  Counts counts;
  for (const Sweep::Point& point : sweep.points) {
    for (const std::size_t r : point.records) {
      for (const auto& [outcome, count] : records[r].counts) counts[outcome] += count;
    }
  }
  Outcomes outcomes = outcomes_of(counts);
  std::stable_sort(outcomes.begin(), outcomes.end(),
                   [&](const auto& a, const auto& b) { return counts.at(a) > counts.at(b); });
  outcomes.resize(std::min(outcomes.size(), kMostCurvesOfScan));
  std::sort(outcomes.begin(), outcomes.end());
  return outcomes;
}

// The first setting of a sweep in one variable, with that variable changed.
Experiment moved_to(const Sweep& sweep, double value) {
  Experiment setting = *sweep.points[0].setting;
  const std::string& control = sweep.variables[0].control;
  (control.empty() ? setting.time : setting.controls.at(control).value) = value;
  return setting;
}

// Whether one number is all that changes, so that the settings between the records are known.
bool is_smooth(const Sweep& sweep) {
  return sweep.variables.size() == 1 &&
         std::ranges::all_of(sweep.points, [&](const Sweep::Point& point) {
           return same_setting(moved_to(sweep, sweep.variables[0].of(*point.setting)),
                               *point.setting);
         });
}

// With the recorded values among them, unless those are too many.
std::vector<double> curve_grid(const Sweep& sweep) {
  const auto value = [&](std::size_t k) { return sweep.variables[0].of(*sweep.points[k].setting); };
  const std::size_t count = sweep.points.size();
  const bool with_recorded = 2 * count <= Prediction::kCurveSamples;
  std::vector<double> grid = evenly_spaced(
      value(0), value(count - 1), Prediction::kCurveSamples - (with_recorded ? count - 2 : 0));
  for (std::size_t k = 1; with_recorded && k + 1 < count; ++k) grid.push_back(value(k));
  std::sort(grid.begin(), grid.end());
  return grid;
}

std::string variable_name(const Sweep& sweep, std::size_t axis) {
  if (axis >= sweep.variables.size()) return "";
  const std::string& control = sweep.variables[axis].control;
  if (control.empty()) return "time";
  const bool is_shaped = std::ranges::any_of(sweep.points, [&](const Sweep::Point& point) {
    return !point.setting->controls.at(control).points.empty();
  });
  return (is_shaped ? "waveform." : "controls.") + control;
}

struct SweepPredictor {
  const Likelihood& likelihood;
  const std::vector<double>& hypothesis;
  const Sweep& sweep;
  Outcomes outcomes;

  [[nodiscard]] Question about(const Experiment& setting) const {
    const bool signal = outcomes[0] == Prediction::kSignal;
    return {&setting, signal ? Outcomes() : outcomes, signal};
  }

  [[nodiscard]] Prediction::AtRecords at_records() const {
    std::vector<Question> questions;
    questions.reserve(sweep.points.size());
    for (const Sweep::Point& point : sweep.points) questions.push_back(about(*point.setting));
    const auto chances = likelihood.probabilities(questions, hypothesis);
    Prediction::AtRecords scan{variable_name(sweep, 0), variable_name(sweep, 1), sweep.held, {}};
    for (std::size_t q = 0; q < questions.size(); ++q) {
      const Experiment& setting = *sweep.points[q].setting;
      const double x = sweep.variables[0].of(setting);
      const double y = sweep.variables.size() > 1 ? sweep.variables[1].of(setting) : NAN;
      for (const std::size_t record : sweep.points[q].records) {
        for (std::size_t k = 0; k < outcomes.size(); ++k)
          scan.entries.push_back({record, x, y, outcomes[k], chances[q][k]});
      }
    }
    return scan;
  }

  [[nodiscard]] bool can_afford_curves() const {
    if (sweep.variables[0].control.empty()) return true;
    const Effort effort =
        likelihood.effort(*sweep.points.back().setting, static_cast<double>(outcomes.size()));
    return effort.operations * Prediction::kCurveSamples <= kMostCurveOperations;
  }

  // None if the model cannot be run between the records, as where a formula has a pole.
  [[nodiscard]] std::vector<Prediction::Curve> curves(std::size_t scan) const try {
    if (!is_smooth(sweep) || !can_afford_curves()) return {};
    const std::vector<double> grid = curve_grid(sweep);
    std::vector<Experiment> settings;
    std::vector<Question> questions;
    std::vector<double> times;
    settings.reserve(grid.size());
    for (const double value : grid) {
      questions.push_back(about(settings.emplace_back(moved_to(sweep, value))));
      times.push_back(settings.back().time);
    }
    const auto chances = likelihood.probabilities(questions, hypothesis);
    std::vector<Prediction::Curve> found;
    for (std::size_t k = 0; k < outcomes.size(); ++k) {
      found.push_back(
          {scan, settings[0].prepare, settings[0].measure, outcomes[k], times, grid, {}});
      for (const std::vector<double>& row : chances) found.back().probability.push_back(row[k]);
    }
    return found;
  } catch (const Error&) {
    return {};
  }
};

}  // namespace

Prediction predict_records(const Likelihood& likelihood, std::span<const Record> records,
                           const std::vector<double>& hypothesis) {
  Prediction prediction;
  std::vector<Question> questions;
  questions.reserve(records.size());
  for (const Record& record : records) questions.push_back(question_about(record));
  const std::vector<std::vector<double>> answers = likelihood.probabilities(questions, hypothesis);
  for (std::size_t r = 0; r < records.size(); ++r) {
    if (!questions[r].signal)
      std::ranges::copy(answers[r], std::back_inserter(prediction.probabilities));
    for (const Signal& signal : records[r].signals) {
      prediction.probabilities.push_back(answers[r][0]);
      prediction.widths.push_back(signal.sigma > 0 ? signal.sigma : answers[r][1]);
    }
  }

  const bool is_driven = std::ranges::any_of(records, [](const Record& record) {
    return !record.experiment.controls.empty() || !record.experiment.pauli_pulses.empty();
  });
  for (const Sweep& sweep : find_sweeps(records, kMostScans)) {
    const SweepPredictor predict{likelihood, hypothesis, sweep, commonest_outcomes(sweep, records)};
    std::ranges::move(predict.curves(prediction.scans.size()),
                      std::back_inserter(prediction.curves));
    if (is_driven) prediction.scans.push_back(predict.at_records());
  }
  return prediction;
}

Prediction predict_records(const Cloud& cloud, const std::vector<double>& mean,
                           const Likelihood& likelihood, std::span<const Record> records,
                           RandomKey key) {
  if (!can_run_all(likelihood, records)) return {};
  Draws draws = draw(cloud, subsample_size(cloud, kBlock), key);
  if (!cloud.ranks().is_root()) return {};
  for (std::size_t p = 0; p < mean.size(); ++p) draws.at(0, p) = mean[p];
  return predict_records(likelihood, records, likeliest(likelihood, records, draws));
}

}  // namespace qhl
