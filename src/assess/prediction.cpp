#include "assess/prediction.hpp"

#include <algorithm>
#include <set>

#include "assess/goodness_of_fit.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

constexpr std::size_t kShortestScan = 4;
constexpr std::size_t kMostScans = 32;
constexpr std::size_t kMostCurvesOfScan = 4;

struct TimeScan {
  Experiment experiment;
  std::set<double> times;
  Counts counts;

  [[nodiscard]] Outcomes commonest_outcomes() const {
    Outcomes outcomes = outcomes_of(counts);
    std::stable_sort(outcomes.begin(), outcomes.end(),
                     [&](const auto& a, const auto& b) { return counts.at(a) > counts.at(b); });
    outcomes.resize(std::min(outcomes.size(), kMostCurvesOfScan));
    std::sort(outcomes.begin(), outcomes.end());
    return outcomes;
  }

  // With the recorded times among them, unless those are too many.
  [[nodiscard]] std::vector<double> grid() const {
    const bool with_recorded = 2 * times.size() <= Prediction::kCurveSamples;
    std::vector<double> all =
        evenly_spaced(*times.begin(), *times.rbegin(),
                      Prediction::kCurveSamples - (with_recorded ? times.size() - 2 : 0));
    if (with_recorded) all.insert(all.end(), std::next(times.begin()), std::prev(times.end()));
    std::sort(all.begin(), all.end());
    return all;
  }
};

std::vector<TimeScan> scans_of(std::span<const Record> records) {
  std::map<std::pair<std::string, std::string>, TimeScan> by_setting;
  for (const Record& record : records) {
    const Experiment& experiment = record.experiment;
    if (!experiment.inversion.empty()) continue;
    TimeScan& scan = by_setting[{experiment.prepare, experiment.measure}];
    if (scan.times.empty()) scan.experiment = experiment;
    scan.times.insert(experiment.time);
    for (const auto& [outcome, count] : record.counts) scan.counts[outcome] += count;
  }
  std::vector<TimeScan> scans;
  for (auto& [setting, scan] : by_setting) {
    if (scan.times.size() >= kShortestScan && scans.size() < kMostScans)
      scans.push_back(std::move(scan));
  }
  return scans;
}

void add_curves(TimeScan scan, const Likelihood& simulator, const std::vector<double>& x,
                std::vector<Prediction::Curve>& curves) {
  const Outcomes outcomes = scan.commonest_outcomes();
  const std::vector<double> grid = scan.grid();
  const std::size_t first = curves.size();
  for (const std::string& outcome : outcomes)
    curves.push_back({scan.experiment.prepare, scan.experiment.measure, outcome, grid, {}});
  for (const double time : grid) {
    scan.experiment.time = time;
    const std::vector<double> chances = simulator.probabilities(scan.experiment, outcomes, x);
    for (std::size_t k = 0; k < outcomes.size(); ++k)
      curves[first + k].probability.push_back(chances[k]);
  }
}

}  // namespace

Prediction predict_records(const Cloud& cloud, const std::vector<double>& mean,
                           const Likelihood& simulator, std::span<const Record> records,
                           RandomKey key) {
  if (!can_run_all(simulator, records)) return {};
  Draws draws = draw(cloud, subsample_size(cloud, kBlock), key);
  if (!cloud.ranks().is_root()) return {};
  for (std::size_t p = 0; p < mean.size(); ++p) draws.at(0, p) = mean[p];
  const std::vector<double> x = likeliest(simulator, records, draws);

  Prediction prediction;
  for (const Record& record : records) {
    const std::vector<double> chances =
        simulator.probabilities(record.experiment, outcomes_of(record.counts), x);
    prediction.probabilities.insert(prediction.probabilities.end(), chances.begin(), chances.end());
  }
  for (TimeScan& scan : scans_of(records))
    add_curves(std::move(scan), simulator, x, prediction.curves);
  return prediction;
}

}  // namespace qhl
