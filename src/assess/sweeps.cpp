#include "assess/sweeps.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/error.hpp"

namespace qhl {
namespace {

// Fewer points show no curve.
constexpr std::size_t kShortestSweep = 4;
// A grid with a shorter side reads better as that many curves.
constexpr std::size_t kShortestSide = 6;
// Only the variables with the most values are tried as axes, which bounds the work.
constexpr std::size_t kMostAxesTried = 16;
constexpr std::size_t kMostSidesTried = 3;
// A panel's title has room for no more.
constexpr std::size_t kMostHeldShown = 3;

using Points = std::vector<Sweep::Point>;
using Variables = std::vector<SweptVariable>;

template <typename Key>
std::vector<Points> split_by(Points points, const Key& key_of) {
  std::map<decltype(key_of(Experiment())), Points> by_key;
  for (Sweep::Point& point : points) by_key[key_of(*point.setting)].push_back(std::move(point));
  std::vector<Points> parts;
  parts.reserve(by_key.size());
  for (auto& entry : by_key) parts.push_back(std::move(entry.second));
  return parts;
}

std::vector<double> coordinates(const Experiment& setting, const Variables& variables) {
  std::vector<double> values;
  values.reserve(variables.size());
  for (const SweptVariable& variable : variables) values.push_back(variable.of(setting));
  return values;
}

std::size_t distinct_values(const Points& points, const Variables& variables) {
  std::set<std::vector<double>> values;
  for (const Sweep::Point& point : points) values.insert(coordinates(*point.setting, variables));
  return values.size();
}

Points distinct_settings(std::span<const Record> records) {
  Points points;
  std::map<std::string, std::size_t> places;
  std::string key;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const Experiment& setting = records[r].experiment;
    if (!setting.inversion.empty()) continue;
    make_setting_key(setting, key);
    const auto [entry, is_new] = places.try_emplace(key, points.size());
    if (is_new) points.push_back({&setting, {}});
    points[entry->second].records.push_back(r);
  }
  return points;
}

bool is_constant_on(const Points& points, const SweptVariable& variable) {
  const double first = variable.of(*points[0].setting);
  return std::ranges::all_of(
      points, [&](const Sweep::Point& point) { return variable.of(*point.setting) == first; });
}

Variables varying_on(const Points& points) {
  Variables variables(1);
  for (const auto& entry : points[0].setting->controls) variables.push_back({entry.first});
  std::erase_if(variables, [&](const auto& variable) { return is_constant_on(points, variable); });
  return variables;
}

// The pulses, and the waveforms' values relative to their levels, without any of their times.
std::string outline_of(const Experiment& setting) {
  std::string outline;
  for (const PauliPulse& pulse : setting.pauli_pulses) outline += pulse.paulis + ' ';
  for (const auto& [name, control] : setting.controls) {
    const double level = SweptVariable{name}.of(setting);
    for (std::size_t k = 1; k < control.points.size(); ++k) {
      if (control.points[k][1] != control.points[k - 1][1])
        outline += fmt::format("{:.3g} ", control.points[k][1] / level + 0.0);
    }
    outline += '|';
  }
  return outline;
}

std::string exact_drive_of(const Experiment& setting) {
  Experiment drive;
  drive.pauli_pulses = setting.pauli_pulses;
  for (const auto& [name, control] : setting.controls) drive.controls[name].points = control.points;
  std::string key;
  make_setting_key(drive, key);
  return key;
}

// Parts in which the variables tell every point from the others. Sequences of different outlines
// stay together only where the outline itself seems to follow the scan, as when pulses are added.
std::vector<Points> by_sequence(Points family) {
  const auto is_plain = [](const Points& points) {
    return distinct_values(points, varying_on(points)) == points.size();
  };
  std::vector<Points> outlines = split_by(family, outline_of);
  const auto is_short = [](const Points& points) { return points.size() < kShortestSweep; };
  if (std::ranges::any_of(outlines, is_short) && is_plain(family)) return {std::move(family)};
  std::vector<Points> parts;
  for (Points& outline : outlines) {
    if (is_plain(outline)) {
      parts.push_back(std::move(outline));
    } else {
      std::ranges::move(split_by(std::move(outline), exact_drive_of), std::back_inserter(parts));
    }
  }
  return parts;
}

// The variables that change by themselves, with the most values first and the time before its
// equals. One that another fixes, and that has too many values to label scans by, only follows.
Variables free_variables(const Points& points) {
  std::vector<std::pair<std::size_t, SweptVariable>> counted;
  for (const SweptVariable& variable : varying_on(points))
    counted.emplace_back(distinct_values(points, {variable}), variable);
  std::ranges::stable_sort(counted, [](const auto& a, const auto& b) { return a.first > b.first; });
  Variables free;
  std::vector<std::size_t> values;
  for (const auto& [count, variable] : counted) {
    bool follows = false;
    for (std::size_t k = 0; k < std::min(free.size(), kMostAxesTried) && !follows; ++k) {
      follows = count * kShortestSweep > values[k] &&
                distinct_values(points, {free[k], variable}) == values[k];
    }
    if (follows) continue;
    free.push_back(variable);
    values.push_back(count);
  }
  return free;
}

bool makes_sweep(const Points& points, const Variables& axes) {
  if (axes.size() == 1) return points.size() >= kShortestSweep;
  const std::size_t columns = distinct_values(points, {axes[0]});
  const std::size_t rows = distinct_values(points, {axes[1]});
  // An interrupted or thinned grid is still a picture while half of it is there.
  return std::min(columns, rows) >= kShortestSide && 2 * points.size() >= columns * rows;
}

// Moves the sweeps along `axes` out of `points`.
void take_sweeps(Points& points, const Variables& free, Variables axes,
                 std::vector<Sweep>& sweeps) {
  Variables others = free;
  std::erase_if(others, [&](const SweptVariable& variable) {
    return std::ranges::count(axes, variable.control, &SweptVariable::control) > 0;
  });
  if (axes.back().control.empty()) std::swap(axes.front(), axes.back());  // time runs across
  const auto others_of = [&](const Experiment& setting) { return coordinates(setting, others); };
  for (Points& part : split_by(std::exchange(points, {}), others_of)) {
    if (!makes_sweep(part, axes)) {
      std::ranges::move(part, std::back_inserter(points));
      continue;
    }
    std::ranges::sort(part, {},
                      [&](const Sweep::Point& point) { return coordinates(*point.setting, axes); });
    sweeps.push_back({axes, std::move(part), ""});
  }
}

void add_sweeps(Points points, std::vector<Sweep>& sweeps) {
  if (points.size() < kShortestSweep) return;
  const Variables free = free_variables(points);
  for (std::size_t b = 1; b < std::min(free.size(), kMostSidesTried); ++b) {
    for (std::size_t a = 0; a < b; ++a) take_sweeps(points, free, {free[a], free[b]}, sweeps);
  }
  for (std::size_t a = 0; a < std::min(free.size(), kMostAxesTried); ++a)
    take_sweeps(points, free, {free[a]}, sweeps);
}

std::string held_by(const Points& points, const Variables& varying) {
  std::vector<std::string> items;
  for (const SweptVariable& variable : varying) {
    if (items.size() == kMostHeldShown || !is_constant_on(points, variable)) continue;
    items.push_back(fmt::format("{} = {:.6g}", variable.control.empty() ? "time" : variable.control,
                                variable.of(*points[0].setting)));
  }
  const auto [fewest, most] = std::ranges::minmax_element(
      points, {}, [](const Sweep::Point& point) { return point.setting->pauli_pulses.size(); });
  const std::size_t low = fewest->setting->pauli_pulses.size();
  const std::size_t high = most->setting->pauli_pulses.size();
  if (low < high) {
    items.push_back(fmt::format("{} to {} pulses", low, high));
  } else if (high > 0) {
    items.push_back(fmt::format("{} pulse{}", high, high == 1 ? "" : "s"));
  }
  return listed(items);
}

}  // namespace

double SweptVariable::of(const Experiment& experiment) const {
  if (control.empty()) return experiment.time;
  const Control& given = experiment.controls.at(control);
  if (given.points.empty()) return given.value;
  return std::ranges::max(given.points, {},
                          [](const auto& point) { return std::abs(point[1]); })[1];
}

std::vector<Sweep> find_sweeps(std::span<const Record> records, std::size_t most) {
  Points points = distinct_settings(records);
  if (points.empty()) return {};
  const Variables varying = varying_on(points);
  const auto family_of = [](const Experiment& setting) {
    return std::tuple(setting.prepare, setting.measure, !setting.pauli_pulses.empty());
  };
  std::vector<Sweep> sweeps;
  for (Points& family : split_by(std::move(points), family_of)) {
    if (sweeps.size() >= most) break;
    for (Points& part : by_sequence(std::move(family))) add_sweeps(std::move(part), sweeps);
  }
  sweeps.resize(std::min(sweeps.size(), most));
  for (Sweep& sweep : sweeps) sweep.held = held_by(sweep.points, varying);
  return sweeps;
}

}  // namespace qhl
