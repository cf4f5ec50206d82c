#include "local/growth.hpp"

#include <algorithm>
#include <numeric>

namespace qhl {
namespace {

// Of a window, the most that the patch's error may add to chi-square. It then moves no estimate by
// more than half its standard deviation, and that only if all of the error mimics one parameter.
constexpr double kPatchTolerance = 0.25;
// Cuts that cannot add more than this share of it together are not simulated.
constexpr double kWeakShare = 0.25;
// A step of growth takes the cuts with at least this share of the largest error.
constexpr double kTakenShare = 0.05;
// No more cuts are simulated at a step; the rest count with their bound.
constexpr std::size_t kMostTrials = 24;
// Bounds the growth where a kernel has no limit of its own.
constexpr std::size_t kLargestPatch = 64;
// A trial of more times would be a finer grid for the horizon, at more cost.
constexpr std::size_t kMostProbeTimes = 16;

Qubits joined(const Qubits& patch, const Qubits& more) {
  Qubits result;
  std::ranges::set_union(patch, more, std::back_inserter(result));
  return result;
}

double total_of(std::span<const double> errors) {
  return std::accumulate(errors.begin(), errors.end(), 0.0);
}

// Terms that turn a state by an angle a add at most 4 a^2 a shot to chi-square.
std::vector<double> bound_of(std::span<const Cut> cuts, std::span<const MarginalTable> tables) {
  Cut sum;
  for (const Cut& cut : cuts) {
    sum.rate += cut.rate;
    sum.angle += cut.angle;
  }
  std::vector<double> errors;
  for (const MarginalTable& table : tables) {
    const double passes = table.record->experiment.inversion.empty() ? 1 : 2;
    errors.push_back(4 * table.shots() * std::pow(passes * sum.rate * table.time() + sum.angle, 2));
  }
  return errors;
}

auto drive_of(const MarginalTable& table) {
  const Experiment& experiment = table.record->experiment;
  return std::tie(experiment.controls, experiment.pauli_pulses, experiment.inversion);
}

// Holds a patch against larger ones, on a sample of the tables' settings.
class PatchTrial {
 public:
  PatchTrial(const Growth& growth, std::span<const MarginalTable> tables,
             const std::vector<double>& x)
      : growth_(&growth), tables_(tables), x_(&x), probes_of_(tables.size()) {
    if (growth.chip->commutes()) return;  // such terms are only ever bounded
    std::map<decltype(drive_of(tables[0])), std::vector<std::size_t>> by_drive;
    for (std::size_t t = 0; t < tables.size(); ++t) by_drive[drive_of(tables[t])].push_back(t);
    for (const auto& entry : by_drive) add_probes(entry.second);
  }

  struct Chances {
    double unreachable_from = 0;
    std::vector<std::vector<double>> by_probe;  // empty for those beyond the limits
  };
  [[nodiscard]] Chances chances(const Qubits& qubits) const {
    Chances all{0, std::vector<std::vector<double>>(probes_.size())};
    if (qubits.size() > kLargestPatch) return all;
    const Patch patch(growth_->chip->excerpt(qubits, growth_->window->qubits), tables_,
                      *growth_->limits);
    all.unreachable_from = patch.unreachable_from();
    std::vector<const Experiment*> settings;
    for (const Experiment& probe : probes_) {
      if (probe.time < all.unreachable_from) settings.push_back(&probe);
    }
    auto found = patch.probabilities(settings, patch.excerpt().hypothesis(*x_));
    for (std::size_t s = 0; s < settings.size(); ++s)
      all.by_probe[settings[s] - probes_.data()] = std::move(found[s]);
    return all;
  }

  // By table, what the cut adds to chi-square.
  [[nodiscard]] std::vector<double> errors(const Qubits& qubits, const Chances& own,
                                           const Cut& cut) const {
    std::vector<double> errors = bound_of({&cut, 1}, tables_);
    if (probes_.empty()) return errors;
    const Chances wider = chances(joined(qubits, cut.outside));
    for (std::size_t t = 0; t < tables_.size(); ++t) {
      const double shots = tables_[t].shots();
      double sum = 0;
      for (const std::size_t probe : probes_of_[t]) {
        const std::vector<double>& p = own.by_probe[probe];
        const std::vector<double>& q = wider.by_probe[probe];
        sum += p.empty() || q.empty() ? HUGE_VAL : 0;
        for (std::size_t k = 0; k < std::min(p.size(), q.size()); ++k)
          sum += shots * std::pow(q[k] - p[k], 2) / (p[k] + 1 / shots);
      }
      errors[t] = std::min(errors[t], sum / static_cast<double>(probes_of_[t].size()));
    }
    return errors;
  }

 private:
  // Of tables with one drive: the first's and the last's settings at some of their times, and a
  // scrambled start, since a neighbour at rest would hide what comes in from behind it. A table is
  // judged by the first of those times that is not before its own.
  void add_probes(const std::vector<std::size_t>& places) {
    std::vector<double> times;
    for (const std::size_t t : places) {
      if (times.empty() || tables_[t].time() > times.back()) times.push_back(tables_[t].time());
    }
    const auto setting = [&](std::size_t k) { return tables_[places[k]].record->experiment; };
    std::vector<Experiment> kinds = {setting(places.size() / 2), setting(places.size() - 1)};
    RandomStream random(RandomKey(growth_->window->qubits[0]));
    for (char& label : kinds[0].prepare)
      label = kProductStates[random.below(kProductStates.size())];
    if (setting(0).prepare != kinds[1].prepare) kinds.push_back(setting(0));
    const std::size_t count = std::min(kMostProbeTimes, times.size());
    auto next = places.begin();
    for (std::size_t k = 1; k <= count; ++k) {
      const double time = times[k * times.size() / count - 1];
      std::vector<std::size_t> added(kinds.size());
      std::iota(added.begin(), added.end(), probes_.size());
      for (const Experiment& kind : kinds) probes_.emplace_back(kind).time = time;
      for (; next != places.end() && tables_[*next].time() <= time; ++next)
        probes_of_[*next] = added;
    }
  }

  const Growth* growth_;
  std::span<const MarginalTable> tables_;
  const std::vector<double>* x_;
  std::vector<Experiment> probes_;
  std::vector<std::vector<std::size_t>> probes_of_;  // by table
};

// The strongest first.
std::vector<Cut> ranked_cuts(const Growth& growth, const Qubits& patch, double time) {
  std::vector<Cut> cuts = growth.chip->cuts(patch, growth.window->qubits);
  std::ranges::stable_sort(cuts, std::greater(),
                           [&](const Cut& cut) { return cut.rate * time + cut.angle; });
  return cuts;
}

// How many of the first tables are within the tolerance together. It parts no tables of one time.
std::size_t usable_tables(std::span<const MarginalTable> tables, std::span<const double> errors) {
  std::size_t count = 0;
  for (double sum = 0; count < tables.size() && (sum += errors[count]) <= kPatchTolerance;) ++count;
  while (count > 0 && count < tables.size() && tables[count - 1].time() == tables[count].time())
    --count;
  return count;
}

struct Shortfall {
  std::vector<double> errors;  // by table
  std::vector<Qubits> needed;  // the cuts that matter most, the largest error first
};

Shortfall shortfall_of(const Growth& growth, const PatchTrial& trial,
                       std::span<const MarginalTable> tables, const Qubits& patch) {
  const PatchTrial::Chances own = trial.chances(patch);
  const std::vector<Cut> all = ranked_cuts(growth, patch, tables.back().time());
  const std::span<const Cut> cuts = all;
  std::size_t strong = 0;
  while (strong < std::min(cuts.size(), kMostTrials) &&
         total_of(bound_of(cuts.subspan(strong), tables)) > kWeakShare * kPatchTolerance)
    ++strong;
  Shortfall result{bound_of(cuts.subspan(strong), tables), {}};
  for (std::size_t t = 0; t < tables.size(); ++t)
    result.errors[t] += tables[t].time() < own.unreachable_from ? 0 : HUGE_VAL;
  if (tables[0].time() >= own.unreachable_from) return result;
  std::vector<std::pair<double, const Cut*>> ranked;
  for (const Cut& cut : cuts.first(strong)) {
    const std::vector<double> errors = trial.errors(patch, own, cut);
    for (std::size_t t = 0; t < tables.size(); ++t) result.errors[t] += errors[t];
    ranked.emplace_back(total_of(errors), &cut);
  }
  std::ranges::stable_sort(ranked, std::greater(), [](const auto& entry) { return entry.first; });
  for (const auto& [error, cut] : ranked) {
    if (error >= kTakenShare * ranked[0].first) result.needed.push_back(cut->outside);
  }
  return result;
}

// With as many of the cuts as leave room to test the result; or with the first alone, which may
// close the patch.
Qubits enlarged(const Growth& growth, Qubits patch, const std::vector<Qubits>& needed) {
  const std::size_t first = patch.size();
  for (const Qubits& outside : needed) {
    Qubits wider = joined(patch, outside);
    const std::size_t room = growth.limits->qubits > 0 ? growth.limits->qubits
                             : growth.chip->commutes() ? kLargestPatch
                                                       : kUsualPatchQubits;
    const std::size_t spare = growth.chip->commutes() ? 0 : 1;
    if (patch.size() == first || wider.size() + spare <= room) patch = std::move(wider);
  }
  return patch;
}

}  // namespace

PatchPlan first_plan(const Growth& growth) {
  // Enough to tell each term on the window, and cheap for any kernel.
  constexpr std::size_t kFirstQubits = 7;
  const Window& window = *growth.window;
  const double latest = window.tables.back().time();
  const std::vector<Cut> cuts = ranked_cuts(growth, window.qubits, latest);
  const auto angle = [&](const Cut& cut) { return cut.rate * latest + cut.angle; };
  PatchPlan plan{window.qubits, window.qubits};
  const std::size_t room = growth.limits->qubits > 0
                               ? std::min<std::size_t>(growth.limits->qubits, kFirstQubits)
                               : kFirstQubits;
  for (const Cut& cut : cuts) {
    Qubits wider = joined(plan.patch, cut.outside);
    if (wider.size() <= room && angle(cut) >= kTakenShare * angle(cuts[0]))
      plan.patch = std::move(wider);
  }
  return plan;
}

PatchPlan grown(const Growth& growth, PatchPlan plan, const std::vector<double>& x) {
  const std::span<const MarginalTable> tables = growth.window->until(growth.reach);
  if (tables.empty()) return plan;
  const PatchTrial trial(growth, tables, x);
  std::optional<std::size_t> most;
  for (Qubits patch = plan.patch; most != tables.size();) {
    const Shortfall shortfall = shortfall_of(growth, trial, tables, patch);
    const std::size_t usable = usable_tables(tables, shortfall.errors);
    if (!most || usable > *most) {
      most = usable;
      plan.patch = patch;
    }
    if (shortfall.needed.empty()) break;
    patch = enlarged(growth, std::move(patch), shortfall.needed);
  }
  if (const std::size_t usable = most.value_or(0); usable < tables.size()) {
    plan.horizon = usable > 0 ? tables[usable - 1].time() : -1;
  } else if (plan.horizon < tables.back().time()) {
    plan.horizon =
        tables.size() == growth.window->tables.size() ? kNoHorizon : tables.back().time();
  }
  return plan;
}

}  // namespace qhl
