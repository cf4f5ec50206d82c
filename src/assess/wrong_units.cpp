#include "assess/wrong_units.hpp"

#include <algorithm>
#include <numbers>

#include "assess/best_fit.hpp"

namespace qhl {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
// The commoner mistakes first, since an alias may let several fit.
constexpr std::array kUnitFactors = {kTurn, 1 / kTurn, 1e3, 1e-3, 1e6, 1e-6, 1e9, 1e-9};
// A wrong unit spoils a fit wholly. A milder misfit is a missing term.
constexpr double kDispersionForUnits = 2;
// Another unit must leave at most this share of the excess deviance. It need not leave none, since
// known decay rates do not scale with the frequencies.
constexpr double kLeftByUnit = 0.2;
// A scan is made to see something happen, and not to see only a blur. In radians, at the prior's
// edge.
constexpr Interval kPlausibleTurning = {0.3, 2000};
// Of one hypothesis under all records. A trial then takes about a tenth of a second.
constexpr double kMostUnitOperations = 5e5;
constexpr std::size_t kMostUnitParameters = 16;

std::vector<Record> stretched(std::span<const Record> records, double factor) {
  std::vector<Record> result(records.begin(), records.end());
  for (Record& record : result) {
    record.experiment.time *= factor;
    for (PauliPulse& pulse : record.experiment.pauli_pulses) pulse.time *= factor;
    for (auto& [name, control] : record.experiment.controls) {
      for (auto& point : control.points) point[0] *= factor;
    }
  }
  return result;
}

bool is_worth_trying(const Likelihood& likelihood, const Prior& prior,
                     std::span<const Record> records) {
  const Experiment& last = records.back().experiment;
  const Scales scales = likelihood.scales(last, prior.draw(RandomKey(0)));
  double pace = std::max(scales.norm, scales.decay_rate);
  for (const double rate : scales.jump_rates) pace = std::max(pace, rate);
  if (pace * last.time < kPlausibleTurning.low || pace * last.time > kPlausibleTurning.high)
    return false;
  double operations = 0;
  for (const Record& record : records)
    operations += likelihood.effort(record.experiment).operations;
  return operations <= kMostUnitOperations;
}

// From the best of many draws on the early records, and then on ever more of them.
FitTest quick_fit(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records,
                  const Patience& patience) {
  constexpr std::size_t kClimbs = 4;
  constexpr double kSmoothing = 0.01;  // see Derivatives
  Cloud cloud(Communicator(), kBlock, prior.size());
  std::optional<BestFit> best;
  for (const std::size_t parts : {8, 4, 1}) {
    cloud.draw_from(prior, RandomKey(parts));
    std::size_t count =
        std::min(records.size(), std::max(records.size() / parts, 2 * prior.free().size()));
    BestFit top = best_fit(likelihood, prior, records.first(count),
                           draw_stratified(cloud, kBlock, RandomKey(0)), patience, kClimbs);
    while (count < records.size()) {
      count = std::min(records.size(), 2 * count);
      top = climb_from(likelihood, prior, records.first(count), top.x, kSmoothing, patience);
    }
    top = climb_from(likelihood, prior, records, top.x, 0, patience);
    if (!best || top.log_likelihood > best->log_likelihood) best = std::move(top);
  }
  return test_best_fit(likelihood, records, best.value().x, best.value().fitted, Communicator());
}

std::string advice_for(double factor, const std::string& time_unit) {
  if (factor == kTurn || factor == 1 / kTurn) {
    return fmt::format(
        "they fit if all frequencies are 2 pi times {} than the job has them. Either a prior, a "
        "constant or a "
        "control is in {} where the job means {} (see model.frequency_unit), or the prior is in "
        "the wrong place",
        factor > 1 ? "larger" : "smaller", factor > 1 ? "cycles" : "radians",
        factor > 1 ? "radians" : "cycles");
  }
  const std::vector<std::string> units = {"ps", "ns", "us", "ms", "s"};
  const auto used = std::ranges::find(units, time_unit);
  const auto meant = used - units.begin() + std::lround(std::log10(factor) / 3);
  std::string advice =
      fmt::format("they fit if all times, or else all frequencies, are multiplied by {:g}", factor);
  if (used == units.end() || meant < 0 || meant >= std::ssize(units)) return advice;
  return fmt::format(R"({0}. If times were read in {1} but are in {2}, set data.time_unit = "{2}")",
                     advice, time_unit, units[meant]);
}

}  // namespace

std::optional<std::string> hint_at_units(const Model& model, const Likelihood& likelihood,
                                         std::span<const Record> records, const FitTest& fit,
                                         const Patience& patience) {
  const auto inverts = [](const Record& record) { return !record.experiment.inversion.empty(); };
  // A fitted width hides the misfit of signals from their dispersion.
  const bool gross = fit.dispersion > kDispersionForUnits;
  if ((!gross && !has_signals(records)) || model.prior.free().size() > kMostUnitParameters ||
      std::ranges::any_of(records, inverts))
    return std::nullopt;
  std::optional<std::pair<double, double>> best;  // a dispersion and its factor
  for (const double factor : kUnitFactors) {
    const std::vector<Record> other = stretched(records, factor);
    try {
      if (!is_worth_trying(likelihood, model.prior, other)) continue;
      const FitTest test = quick_fit(likelihood, model.prior, other, patience);
      const bool mends =
          test.adequate || (gross && test.dispersion - 1 < kLeftByUnit * (fit.dispersion - 1));
      if (mends && (!best || test.dispersion < best->first)) best = {test.dispersion, factor};
      if (test.adequate) break;
    } catch (const Error& error) {
      if (error.fault() != Fault::bad_input) throw;  // else the model cannot be run at those times
    }
  }
  if (!best) return std::nullopt;
  return "the data look to be in another unit than the job's: " +
         advice_for(best->second, model.time_unit);
}

}  // namespace qhl
