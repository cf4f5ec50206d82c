#include "workflow/drift_watch.hpp"

#include <algorithm>

#include "base/statistics.hpp"
#include "base/timestamp.hpp"
#include "workflow/other_terms.hpp"

namespace qhl {
namespace {

// In records: how far back the corrections of a tracked value are compared with the next one.
constexpr std::array kMemories = {4.0, 32.0, 256.0};
// Chance exceeds it, for any of the three, about once in a thousand runs.
constexpr double kLagDeviations = 3.4;
// A path is seen outside if it is by so many standard deviations. It has many chances, so one will
// do only where the tolerance is resolved and a good device is far inside.
constexpr double kResolvedDeviations = 1;
constexpr double kUnresolvedDeviations = 5;

std::vector<double> path_of(const std::vector<double>& column, std::size_t rows, std::size_t p) {
  std::vector<double> path(rows);
  for (std::size_t k = 0; k < rows; ++k) path[k] = column[k * (column.size() / rows) + p];
  return path;
}

// If the steps are right, no correction of the estimate can be foreseen from the earlier ones. One
// that lags behind the device is corrected the same way again and again.
bool lags(const Trace& trace, std::size_t p) {
  const std::vector<double> mean = path_of(trace.mean, trace.size(), p);
  const std::vector<double> width = path_of(trace.std, trace.size(), p);
  return std::ranges::any_of(kMemories, [&](double memory) {
    double trend = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t k = 1; k < mean.size() && width[k - 1] > 0; ++k) {
      const double correction = std::tanh((mean[k] - mean[k - 1]) / width[k - 1]);
      sum += correction * trend;
      squares += std::pow(correction * trend, 2);
      trend += (correction - trend) / memory;
    }
    return sum > kLagDeviations * std::sqrt(squares);
  });
}

std::vector<std::string> lagging(const Inquiry& inquiry) {
  std::vector<std::string> names;
  for (const std::size_t p : inquiry.job.model.prior.free()) {
    if (inquiry.job.smc.drift[p] > 0 && lags(inquiry.trace, p))
      names.push_back(inquiry.job.model.parameters[p].name);
  }
  return names;
}

std::string path_objection(const Inquiry& inquiry, const CertifyOptions& options) {
  if (const auto names = lagging(inquiry); !names.empty())
    return fmt::format("{} drifts faster than [drift] allows for", listed(names));
  const Trace& trace = inquiry.trace;
  const std::size_t size = inquiry.job.model.prior.size();
  for (std::size_t j = 0; j < trace.mean.size(); ++j) {
    const std::size_t p = j % size;
    if (p >= options.target.size()) continue;
    const double tolerance = options.tolerance[p];
    const double margin =
        trace.std[j] <= tolerance / 2 ? kResolvedDeviations : kUnresolvedDeviations;
    if (std::abs(trace.mean[j] - options.target[p]) <= tolerance + margin * trace.std[j]) continue;
    const std::optional<double> when = inquiry.sampler.records()[j / size].timestamp();
    return fmt::format("{} is within its tolerance now, but had drifted outside at {}",
                       inquiry.job.model.parameters[p].name,
                       when ? timestamp_text(*when) : fmt::format("record {}", j / size + 1));
  }
  return "";
}

// A live run's likelihood is too rugged for its mean. A draw stands to the data as the truth does.
std::vector<double> point_of_test(const Inquiry& inquiry, const Findings& findings) {
  if (findings.best) return findings.best->x;
  const Sampler& sampler = inquiry.sampler;
  if (!sampler.calibrated()) return centre_of(inquiry);
  std::vector<double> x =
      draw(sampler.cloud(), 1, inquiry.key_for(Purpose::assess).child(Purpose::drift)).particle(0);
  for (std::size_t p = 0; sampler.tracks() && p < inquiry.job.model.parameters.hamiltonian_size();
       ++p) {
    if (inquiry.job.smc.drift[p] > 0)
      x[p] = quantile(path_of(inquiry.trace.mean, inquiry.trace.size(), p), 0.5);
  }
  return x;
}

}  // namespace

bool has_order(const Inquiry& inquiry) {
  return !inquiry.state.recorded || inquiry.sampler.tracks() ||
         std::ranges::any_of(inquiry.sampler.records(),
                             [](const Record& r) { return !r.visits.empty(); });
}

std::optional<DriftTest> drift_of(const Inquiry& inquiry, const Findings& findings) {
  const Sampler& sampler = inquiry.sampler;
  const Model& model = inquiry.job.model;
  if (!has_order(inquiry) || !findings.test || sampler.local() ||
      model.prior.free().size() > kMostDriftParameters)
    return std::nullopt;
  const std::vector<Period> periods = inquiry.state.recorded && !sampler.tracks()
                                          ? periods_by_clock(sampler.records())
                                          : periods_in_turn(sampler.records());
  if (periods.empty()) return std::nullopt;
  DriftTest test = test_for_drift(model, *inquiry.likelihood, periods,
                                  point_of_test(inquiry, findings), sampler.cloud().ranks());
  // What is tracked leaks into the scores of the rest.
  std::erase_if(test.changes, [&](const Change& change) {
    return sampler.tracks() &&
           inquiry.job.smc.drift[model.parameters.find(change.parameter).value_or(0)] == 0;
  });
  return test;
}

// Given the earlier records, a draw and this record have the same law as the device and this
// record.
void follow_fit(Inquiry& inquiry) {
  const Sampler& sampler = inquiry.sampler;
  RunState& state = inquiry.state;
  if (state.followed == sampler.state().exponents.begin) return;
  const RandomKey key =
      inquiry.key.child(Purpose::drift).child(Purpose::assess).child(state.followed);
  state.deviances +=
      sum_deviances(*inquiry.likelihood, std::span(sampler.records()).subspan(state.followed++, 1),
                    draw(sampler.cloud(), 1, key).particle(0), sampler.cloud().ranks(),
                    key.child(Purpose::estimate));
}

std::vector<std::string> drift_warnings(const Inquiry& inquiry,
                                        const std::optional<DriftTest>& test) {
  constexpr std::size_t kChangesNamed = 3;
  if (inquiry.sampler.tracks()) {
    const std::vector<std::string> names = lagging(inquiry);
    if (names.empty()) return {};
    return {
        fmt::format("the estimate of {} lags behind the device, so its error bars are too small; "
                    "raise its step in [drift]",
                    listed(names))};
  }
  if (!test) {
    const bool skipped =
        inquiry.sampler.local() || inquiry.job.model.prior.free().size() > kMostDriftParameters;
    if (!skipped || !inquiry.state.recorded || !has_order(inquiry)) return {};
    return {
        fmt::format("the records have timestamps, but drift is not tested in a local fit, or with "
                    "more than {} parameters",
                    kMostDriftParameters)};
  }
  if (test->changes.empty()) return {};
  std::vector<std::string> changes;
  for (const Change& change : test->changes) changes.push_back(change_text(change));
  return {fmt::format(
      "the device did not stay the same: {}. The estimates are averages over the run; [drift] "
      "follows a parameter. "
      "A wrong model can look like this too, unless the settings were repeated or shuffled",
      listed(changes, kChangesNamed))};
}

// The average of a run lies somewhere between the values before and after a change.
std::string drift_objection(const Inquiry& inquiry, const std::optional<DriftTest>& test) {
  const CertifyOptions& options = inquiry.job.certify.value();
  if (inquiry.sampler.tracks()) return path_objection(inquiry, options);
  if (!test) return "";
  for (const Change& change : test->changes) {
    const std::size_t p = inquiry.job.model.parameters.find(change.parameter).value_or(0);
    const bool leaves = p < options.target.size() &&
                        std::abs(inquiry.sampler.moments().mean[p] - options.target[p]) +
                                std::abs(change.shift) + 2 * change.shift_std >
                            options.tolerance[p];
    if (leaves || !options.require.empty())
      return "the device drifts, and may have left its tolerances: " + change_text(change);
  }
  return "";
}

}  // namespace qhl
