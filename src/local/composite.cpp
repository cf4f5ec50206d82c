#include "local/composite.hpp"

#include <algorithm>

#include "model/ranges.hpp"

namespace qhl {
namespace {

// These are as in the search of the full likelihood, and for the same reasons.
constexpr double kEarlyBlur = 0.05;
constexpr double kReachRatio = 2;
constexpr double kFirstNumbersPerParameter = 2;

std::vector<double> stage_reaches(const std::vector<Window>& windows, std::size_t parameters) {
  std::map<double, double> numbers;  // by time
  for (const Window& window : windows) {
    for (const MarginalTable& table : window.tables)
      numbers[table.time()] +=
          std::min(table.shots(), static_cast<double>(table.counts.size() - 1));
  }
  std::vector<double> reaches;
  double so_far = 0;
  double limit = 0;
  for (const auto& [time, count] : numbers) {
    const bool first =
        reaches.size() == 1 &&
        (limit == 0 || so_far < kFirstNumbersPerParameter * static_cast<double>(parameters));
    if (reaches.empty() || (time > limit && !first)) reaches.push_back(time);
    if (time > limit) limit = reaches.size() == 1 ? time : std::max(time, kReachRatio * limit);
    reaches.back() = time;
    so_far += count;
  }
  return reaches;
}

}  // namespace

Composite::Composite(Setup setup)
    : setup_(std::move(setup)),
      space_(setup_.model->prior, {}),
      chip_(*setup_.model, setup_.records),
      windows_(windows_of(chip_, setup_.records)),
      reaches_(stage_reaches(windows_, space_.size())),
      patches_(windows_.size()) {
  for (const Record& record : setup_.records)
    located(record.origin, [&] { check_ranges(*setup_.model, record.experiment); });
}

double Composite::reach(std::size_t stage) const {
  return reaches_[std::min(stage, last_stage() - 1)];
}

std::vector<Numbers> Composite::gather(const std::function<Numbers(std::size_t)>& work) const {
  return deal(setup_.ranks, windows_.size(), [&](std::size_t window) {
    setup_.patience.check();
    return work(window);
  });
}

std::vector<PatchPlan> Composite::plans_from(std::span<const PatchPlan> earlier) const {
  std::vector<PatchPlan> plans;
  for (const Window& window : windows_) {
    const auto found = std::ranges::lower_bound(earlier, window.qubits, {}, &PatchPlan::window);
    const bool known = found != earlier.end() && found->window == window.qubits;
    plans.push_back(known ? *found : first_plan({&chip_, &setup_.limits, &window, kNoHorizon}));
  }
  return plans;
}

std::vector<PatchPlan> Composite::grow(std::size_t stage, const Position& point, double stretch,
                                       const std::vector<bool>& settled) const {
  const std::vector<double> x = space_.hypothesis(point);
  std::vector<PatchPlan> plans = *plans_;
  const std::vector<Numbers> found = gather([&](std::size_t w) {
    double tried = std::min(reach(stage), stretch * plans[w].horizon);
    if (stretch > 1) tried = std::max(tried, windows_[w].tables[0].time());
    const PatchPlan plan = !settled.empty() && settled[w]
                               ? plans[w]
                               : grown({&chip_, &setup_.limits, &windows_[w], tried}, plans[w], x);
    Numbers numbers;
    put_counted(plan.patch, numbers);
    numbers.push_back(plan.horizon);
    return numbers;
  });
  for (std::size_t w = 0; w < plans.size(); ++w) {
    NumberQueue queue(found[w]);
    plans[w].patch = queue.take<int>(queue.count());
    plans[w].horizon = found[w].back();
  }
  return plans;
}

Patch* Composite::patch(std::size_t window, std::size_t stage) {
  const PatchPlan& plan = (*plans_)[window];
  auto tables = windows_[window].until(std::min(reach(stage), plan.horizon));
  std::unique_ptr<Patch>& kept = patches_[window];
  while (!tables.empty() &&
         (!kept || kept->tables() != tables.size() || kept->excerpt().qubits != plan.patch)) {
    kept = std::make_unique<Patch>(chip_.excerpt(plan.patch, plan.window), tables, setup_.limits);
    // Only a first plan, which has yet to be tested, can be out of reach.
    const double limit = kept->unreachable_from();
    tables = {tables.begin(), std::ranges::lower_bound(tables, limit, {}, &MarginalTable::time)};
    if (tables.size() != kept->tables()) kept.reset();
  }
  return tables.empty() ? nullptr : kept.get();
}

std::vector<std::size_t> Composite::coordinates_of(const Patch& patch) const {
  const std::vector<std::size_t>& free = space_.prior().free();
  std::vector<std::size_t> coordinates;
  for (const std::size_t own : patch.excerpt().model.prior.free())
    coordinates.push_back(std::ranges::lower_bound(free, patch.excerpt().parameters[own]) -
                          free.begin());
  return coordinates;
}

std::vector<WindowSlope> Composite::slopes(std::size_t stage, const Position& point) {
  const std::vector<double> x = space_.hypothesis(point);
  const std::vector<Numbers> found = gather([&](std::size_t w) -> Numbers {
    Patch* own = patch(w, stage);
    if (own == nullptr) return {0, 0};
    const std::vector<double> at = own->excerpt().hypothesis(x);
    const Derivatives& derivatives = own->derivatives();
    const Slope slope = own->slope(at, stage < last_stage() ? kEarlyBlur : kLastBlur);
    Numbers numbers;
    put_counted(coordinates_of(*own), numbers);
    numbers.push_back(slope.value);
    for (const std::size_t p : own->excerpt().model.prior.free())
      numbers.push_back(derivatives.rates()[p]);
    for (const Numbers* part : {&slope.gradient, &slope.information})
      numbers.insert(numbers.end(), part->begin(), part->end());
    return numbers;
  });
  std::vector<WindowSlope> slopes(found.size());
  for (std::size_t w = 0; w < found.size(); ++w) {
    NumberQueue queue(found[w]);
    WindowSlope& slope = slopes[w];
    const std::size_t size = queue.count();
    slope.coordinates = queue.take<std::size_t>(size);
    slope.value = queue.next();
    slope.rates = queue.take<double>(size);
    slope.gradient = queue.take<double>(size);
    slope.information = queue.rest();
    for (std::size_t a = 0; a < size; ++a) {
      const double stretch = space_.stretch(point, slope.coordinates[a]);
      slope.rates[a] *= stretch;
      slope.gradient[a] *= stretch;
      for (std::size_t b = 0; b < size; ++b) {
        slope.information[a * size + b] *= stretch;
        slope.information[b * size + a] *= stretch;
      }
    }
  }
  return slopes;
}

std::vector<std::vector<double>> Composite::values(std::span<const Position> points) {
  std::vector<Numbers> hypotheses;
  for (const Position& point : points) hypotheses.push_back(space_.hypothesis(point));
  return gather([&](std::size_t w) {
    Patch* own = patch(w, last_stage());
    if (own == nullptr) return Numbers(points.size());
    std::vector<Numbers> local;
    local.reserve(hypotheses.size());
    for (const Numbers& x : hypotheses) local.push_back(own->excerpt().hypothesis(x));
    return own->derivatives().values(local, kLastBlur);
  });
}

std::vector<double> Composite::single_gains(const Position& point, const Position& other) {
  const Numbers x = space_.hypothesis(point);
  const Numbers y = space_.hypothesis(other);
  const std::vector<Numbers> found = gather([&](std::size_t w) {
    Numbers pairs;  // of a coordinate and its gain
    Patch* own = patch(w, last_stage());
    if (own == nullptr) return pairs;
    std::vector<Numbers> trials = {own->excerpt().hypothesis(x)};
    const std::vector<std::size_t> coordinates = coordinates_of(*own);
    for (std::size_t a = 0; a < coordinates.size(); ++a) {
      if (point[coordinates[a]] == other[coordinates[a]]) continue;
      const std::size_t p = own->excerpt().model.prior.free()[a];
      trials.push_back(trials[0]);
      trials.back()[p] = y[own->excerpt().parameters[p]];
      pairs.insert(pairs.end(), {static_cast<double>(coordinates[a]), 0});
    }
    if (pairs.empty()) return pairs;
    const Numbers values = own->derivatives().values(trials, kLastBlur);
    for (std::size_t k = 1; k < values.size(); ++k) pairs[2 * k - 1] = values[k] - values[0];
    return pairs;
  });
  Numbers gains(point.size());
  for (const Numbers& pairs : found) {
    for (std::size_t k = 0; k < pairs.size(); k += 2)
      gains[static_cast<std::size_t>(pairs[k])] += pairs[k + 1];
  }
  return gains;
}

std::vector<WindowResponse> Composite::responses(const Position& point) {
  const Numbers x = space_.hypothesis(point);
  std::vector<Numbers> found = gather([&](std::size_t w) -> Numbers {
    Patch* own = patch(w, last_stage());
    if (own == nullptr) return {0};
    Numbers numbers = {static_cast<double>(own->tables())};
    for (std::size_t t = 0; t < own->tables(); ++t)
      numbers.push_back(static_cast<double>(own->record_of(t)));
    const std::vector<std::size_t> coordinates = coordinates_of(*own);
    for (Numbers row : own->jacobian(own->excerpt().hypothesis(x))) {
      for (std::size_t a = 0; a < coordinates.size(); ++a)
        row[a + 1] *= space_.stretch(point, coordinates[a]);
      numbers.insert(numbers.end(), row.begin(), row.end());
    }
    return numbers;
  });
  std::vector<WindowResponse> responses;
  for (Numbers& numbers : found) {
    NumberQueue queue(numbers);
    WindowResponse& response = responses.emplace_back();
    response.setting_of = queue.take<std::size_t>(queue.count());
    response.rows = queue.rest();
    numbers = {};
  }
  return responses;
}

}  // namespace qhl
