#include "workflow/paths.hpp"

#include <algorithm>

#include "base/statistics.hpp"
#include "base/timestamp.hpp"

namespace qhl {
namespace {

// In records: how far back the corrections of a tracked value are compared with the next one.
constexpr std::array kMemories = {4.0, 32.0, 256.0};
// Chance exceeds it, for any of the three, about once in a thousand runs.
constexpr double kLagDeviations = 3.4;
// The last estimate of a steady parameter is held against those at the ends of so many parts.
constexpr std::size_t kPartsOfPath = 8;
// A path is seen outside if it is by so many standard deviations. It has many chances, so one will
// do only where a tolerance is resolved and a good device is far inside.
constexpr double kResolvedDeviations = 1;
constexpr double kUnresolvedDeviations = 4;

bool lags(const Trace& trace, std::size_t p) {
  const std::vector<double> mean = path_of(trace, trace.mean, p);
  const std::vector<double> width = path_of(trace, trace.std, p);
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

// The corrections after a record have the variance that the estimate has lost since; or the sum of
// their squares, which takes in the noise of resampling. Its p-value allows for one parameter.
Change largest_move(const Inquiry& inquiry, std::size_t p) {
  const std::vector<double> mean = path_of(inquiry.trace, inquiry.trace.mean, p);
  const std::vector<double> width = path_of(inquiry.trace, inquiry.trace.std, p);
  Change change;
  double squares = 0;
  for (std::size_t k = mean.size(); k-- > 1;) {
    squares += std::pow(mean[k] - mean[k - 1], 2);
    if (k * kPartsOfPath / mean.size() == (k - 1) * kPartsOfPath / mean.size()) continue;
    const double before = width[k - 1] * width[k - 1];
    const double variance = std::max(squares, before - width.back() * width.back());
    const double move = mean.back() - mean[k - 1];
    if (!(variance > 0)) continue;
    const double p_value =
        2 * (kPartsOfPath - 1) * normal_cdf(-std::abs(move) / std::sqrt(variance));
    if (p_value >= change.p_value) continue;
    const double gain = std::min(1.0, variance / before);
    change = {inquiry.job.model.parameters[p].name,
              p_value,
              false,
              move / gain,
              std::sqrt(variance) / gain,
              k + 1,
              inquiry.sampler.records()[k].timestamp()};
  }
  return change;
}

// To first order, and without correlations.
bool is_seen_outside(const RequiredRange& required, std::span<const std::size_t> parameters,
                     const double* mean, const double* width) {
  const auto value_with = [&](std::size_t shifted) {
    return required.formula.evaluate([&](Expression::Op /*kind*/, std::size_t p) {
      return mean[p] + (p == shifted ? width[p] : 0);
    });
  };
  const double value = value_with(SIZE_MAX);
  double error = 0;
  for (const std::size_t p : parameters) error = std::hypot(error, value_with(p) - value);
  return std::max(required.range.low - value, value - required.range.high) >
         kUnresolvedDeviations * error;
}

}  // namespace

std::vector<double> path_of(const Trace& trace, const std::vector<double>& column, std::size_t p) {
  std::vector<double> path(trace.size());
  for (std::size_t k = 0; k < path.size(); ++k)
    path[k] = column[k * (column.size() / path.size()) + p];
  return path;
}

std::vector<std::string> lagging(const Inquiry& inquiry) {
  std::vector<std::string> names;
  for (const std::size_t p : inquiry.job.model.prior.free()) {
    if (inquiry.sampler.drifts(p) && lags(inquiry.trace, p))
      names.push_back(inquiry.job.model.parameters[p].name);
  }
  return names;
}

std::vector<Change> untracked_changes(const Inquiry& inquiry) {
  std::vector<Change> changes;
  for (const std::size_t p : inquiry.job.model.prior.free()) {
    if (!inquiry.sampler.drifts(p)) changes.push_back(largest_move(inquiry, p));
  }
  for (Change& change : changes) change.p_value *= static_cast<double>(changes.size());
  std::erase_if(changes, [](const Change& change) { return change.p_value >= kDriftLevel; });
  return changes;
}

std::string excursion_of(const Inquiry& inquiry, const CertifyOptions& options) {
  const Trace& trace = inquiry.trace;
  const std::size_t size = inquiry.job.model.prior.size();
  const auto outside_at = [&](const std::string& name, std::size_t k) {
    const std::optional<double> when = inquiry.sampler.records()[k].timestamp();
    return fmt::format("{} is as it should be now, but had drifted outside at {}", name,
                       when ? timestamp_text(*when) : fmt::format("record {}", k + 1));
  };
  for (std::size_t j = 0; j < trace.mean.size(); ++j) {
    const std::size_t p = j % size;
    if (p >= options.target.size()) continue;
    const double tolerance = options.tolerance[p];
    const double margin =
        trace.std[j] <= tolerance / 2 ? kResolvedDeviations : kUnresolvedDeviations;
    if (std::abs(trace.mean[j] - options.target[p]) > tolerance + margin * trace.std[j])
      return outside_at(inquiry.job.model.parameters[p].name, j / size);
  }
  for (const RequiredRange& required : options.require) {
    const auto symbols = required.formula.symbols(Expression::Op::parameter);
    const std::vector<std::size_t> parameters(symbols.begin(), symbols.end());
    for (std::size_t k = 0; k < trace.size(); ++k) {
      if (is_seen_outside(required, parameters, &trace.mean[k * size], &trace.std[k * size]))
        return outside_at(required.name, k);
    }
  }
  return "";
}

}  // namespace qhl
