#include "local/misfit.hpp"

#include <algorithm>
#include <set>

#include "base/rows.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

constexpr std::size_t kPowers = 4;
// The test compares the shots of a record with each other, so it needs a few.
constexpr double kFewestShotsTested = 4;
// Half of the usual level of 1%; the test of the whole device has the other half.
constexpr double kQubitLevel = 0.005;

struct Tail {
  double p_value = 1;
  double dispersion = 1;
};

// From a shifted chi-square with the replicas' first three cumulants. No sum of squared normal
// numbers is less skewed than chi-square with the same mean and variance.
Tail tail_of(double observed, std::span<const double> sums) {
  const double excess = sums[1] / sums[0];
  const double variance = sums[2] / sums[0] - excess * excess;
  const double mean = observed + excess;
  if (!(variance > 0 && mean > 0)) return {};
  const double third = sums[3] / sums[0] - 3 * excess * variance - std::pow(excess, 3);
  const double skewness = std::max(third / std::pow(variance, 1.5), 2 * std::sqrt(variance) / mean);
  const double degrees = 8 / (skewness * skewness);
  const double value = degrees - excess * std::sqrt(2 * degrees / variance);
  return {value > 0 ? chi_square_tail(degrees, value) : 1, observed / mean};
}

// By qubit and then for all, `width` numbers each.
Rows by_qubit(const Composite& composite, const double* by_window, std::size_t width) {
  const auto qubits = static_cast<std::size_t>(composite.setup().model->qubits());
  Rows sums((qubits + 1) * width);
  for (const Window& window : composite.windows()) {
    for (std::size_t i = 0; i < width; ++i) {
      sums[qubits * width + i] += by_window[i];
      for (const int qubit : window.qubits) sums[qubit * width + i] += by_window[i];
    }
    by_window += width;
  }
  return sums;
}

std::string origins_of(const std::set<const Record*>& records) {
  constexpr std::size_t kShown = 4;
  std::vector<std::string> origins;
  origins.reserve(records.size());
  for (const Record* record : records) origins.push_back(record->origin);
  return listed(origins, kShown);
}

std::string too_late_message(const std::set<const Record*>& late, const std::set<int>& qubits,
                             double horizon) {
  std::vector<std::string> numbers;
  numbers.reserve(qubits.size());
  for (const int qubit : qubits) numbers.push_back(std::to_string(qubit));
  const std::string remedy =
      horizon >= 0 ? fmt::format("Times up to {:.4g} can be used everywhere", horizon)
                   : "Not even the earliest can be used there, so the times are too late, the "
                     "couplings reach too far, or `before` or `after` entangles too many qubits";
  return fmt::format(
      "no patch within the limit can simulate {} record(s) ({}) as precisely as they were "
      "measured, "
      "around qubit(s) {}. {}. Measure earlier, raise likelihood.patch_qubits, or on a small "
      "device "
      "set likelihood.method = \"full\"",
      late.size(), origins_of(late), listed(numbers, 8), remedy);
}

}  // namespace

MisfitTest::MisfitTest(const Composite& composite, const Replicas& replicas)
    : composite_(&composite),
      replicas_(&replicas),
      sums_(kPowers * (composite.setup().model->qubits() + 1)) {}

void MisfitTest::add(const Replicas::Block& block, std::size_t count) {
  const Rows observed = by_qubit(*composite_, replicas_->observed().data(), 1);
  const Rows drawn = by_qubit(*composite_, block.chi_squares.data(), kBlock);
  for (std::size_t q = 0; q < observed.size(); ++q) {
    std::array<double, kPowers> own{};
    for (std::size_t i = 0; i < count; ++i) {
      double power = 1;
      for (double& sum : own)
        sum += std::exchange(power, power * (drawn[q * kBlock + i] - observed[q]));
    }
    for (std::size_t k = 0; k < kPowers; ++k) sums_[q * kPowers + k].add(own.at(k));
  }
}

void MisfitTest::conclude(LocalState& state) const {
  const std::vector<double> sums = composite_->setup().ranks.sum(sums_);
  LocalReport& report = state.report;
  double shots = 0;
  const std::span<const Record> records = composite_->setup().records;
  for (const Record& record : records) shots += static_cast<double>(record.experiment.shots);
  state.p_value = 2;
  if (shots < kFewestShotsTested * static_cast<double>(records.size())) return;

  const Rows observed = by_qubit(*composite_, replicas_->observed().data(), 1);
  const auto tail = [&](std::size_t q) {
    return tail_of(observed[q], std::span(sums).subspan(q * kPowers, kPowers));
  };
  const std::size_t qubits = observed.size() - 1;
  const auto tested = static_cast<double>(qubits) -
                      static_cast<double>(std::count(observed.begin(), observed.end() - 1, 0.0));
  for (std::size_t q = 0; q < qubits; ++q) {
    const Tail own = tail(q);
    report.p_value.push_back(own.p_value);
    report.dispersion.push_back(own.dispersion);
    if (own.p_value * tested < kQubitLevel) report.misfit_qubits.push_back(static_cast<int>(q));
  }
  std::ranges::stable_sort(report.misfit_qubits, {}, [&](int q) {
    return std::pair(report.p_value[q], -report.dispersion[q]);
  });
  const Tail whole = tail(qubits);
  state.dispersion = whole.dispersion;
  state.p_value = std::min(
      {1.0, 2 * whole.p_value, 2 * std::max(1.0, tested) * std::ranges::min(report.p_value)});
}

std::vector<std::string> report_patches(const Composite& composite, LocalState& state) {
  const std::span<const Record> records = composite.setup().records;
  LocalReport& report = state.report = {};
  report.sites = parameter_sites(*composite.setup().model);
  std::set<const Record*> late;
  std::set<int> qubits;
  double horizon = kNoHorizon;
  for (std::size_t w = 0; w < state.plans.size(); ++w) {
    const PatchPlan& plan = state.plans[w];
    const Window& window = composite.windows()[w];
    const std::size_t used = window.until(plan.horizon).size();
    report.marginals += used > 0 ? 1 : 0;
    if (used > 0) report.largest_patch = std::max(report.largest_patch, plan.patch.size());
    if (used == window.tables.size()) continue;
    for (const MarginalTable& table : std::span(window.tables).subspan(used))
      late.insert(table.record);
    qubits.insert(window.qubits.begin(), window.qubits.end());
    horizon = std::min(horizon, plan.horizon);
  }
  std::set<const Record*> global;
  for (const Record& record : records) {
    if (!has_marginals(record.experiment)) global.insert(&record);
    if (global.contains(&record) || late.contains(&record))
      report.unused_records.push_back(&record - records.data() + 1);
  }
  std::vector<std::string> problems;
  if (!late.empty()) problems.push_back(too_late_message(late, qubits, horizon));
  if (!global.empty()) {
    problems.push_back(fmt::format(
        "no patch can hold the named or random state, or the echo, of {} record(s) ({}). Prepare a "
        "product state, with any gates in model.before, and read single qubits; or set "
        "likelihood.method = \"full\"",
        global.size(), origins_of(global)));
  }
  if (report.marginals == 0)
    refuse("the local likelihood can use none of the data: {}", problems.at(0));
  for (std::string& problem : problems) problem.insert(0, "the local fit leaves data out: ");
  return problems;
}

}  // namespace qhl
