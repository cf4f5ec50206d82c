#include "kernels/stepping/itinerary.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace qhl {
namespace {

Itinerary::Stop stop_of(const Program& program, const Segment& segment) {
  const auto [earliest, latest] = program.offset;
  if (earliest == latest) return {std::min(segment.end, program.time + earliest)};
  if (segment.end <= program.time + earliest) return {segment.end};
  return {segment.end, program.time};
}

// A program's way, in terms that can be compared with another's. A point on it has a depth: 2k at
// the start of segment k, and 2k + 1 at its stop, before its pulse.
class Way {
 public:
  explicit Way(const Program& program) : program_(&program) {
    const System& system = *program.system;
    for (const std::size_t c : system.start.controls) setting_.push_back(program.controls[c]);
    if (system.start.duration || system.drive.duration) setting_.push_back(program.time);
  }

  // The depth at which this way can leave an earlier one; -1 if they start apart.
  [[nodiscard]] int fork_from(const Way& other) const {
    if (start() != other.start()) return -1;
    const std::size_t k = common_segments(other);
    return static_cast<int>(2 * k) + (law(k) == other.law(k) ? 1 : 0);
  }

  bool operator<(const Way& other) const {
    if (start() != other.start()) return start() < other.start();
    const std::size_t k = common_segments(other);
    if (law(k) != other.law(k)) return law(k) < other.law(k);
    if (ending(k) != other.ending(k)) return ending(k) < other.ending(k);
    return program_->segments.size() < other.program_->segments.size();
  }

 private:
  using Numbers = const std::vector<double>&;

  // A state's name determines its amplitudes.
  [[nodiscard]] std::tuple<const std::string&, Numbers> start() const {
    return {program_->prepare, setting_};
  }
  [[nodiscard]] std::tuple<double, Numbers, Numbers> law(std::size_t k) const {
    const Segment& segment = program_->segments[k];
    return {segment.begin, segment.values, segment.slopes};
  }
  [[nodiscard]] std::tuple<double, double, double, const std::string&> ending(std::size_t k) const {
    const Itinerary::Stop stop = stop_of(*program_, program_->segments[k]);
    return {stop.nominal(), stop.end, stop.cut, program_->segments[k].pulse};
  }
  // Never counts the last of either.
  [[nodiscard]] std::size_t common_segments(const Way& other) const {
    const std::size_t last =
        std::min(program_->segments.size(), other.program_->segments.size()) - 1;
    std::size_t k = 0;
    while (k < last && law(k) == other.law(k) && ending(k) == other.ending(k)) ++k;
    return k;
  }

  const Program* program_;
  std::vector<double> setting_;
};

// Times from a file are equally spaced only up to rounding, and so are the slopes of equal ramps.
class TwinFinder {
 public:
  explicit TwinFinder(Itinerary& itinerary) : itinerary_(&itinerary) {}

  std::size_t number_of(const Program& program, const Segment& segment, Itinerary::Stop from,
                        Itinerary::Stop to) {
    constexpr double kTimeResolution = 0x1p-46;  // of the longest time
    const bool known = std::isinf(from.cut) && std::isinf(to.cut);
    const bool shifted_alike = std::isinf(from.end) && std::isinf(to.end) && segment.degree == 0;
    if (program.system->explicit_time || !(known || shifted_alike)) return 0;
    const double length = to.nominal() - from.nominal();
    std::vector<double> key = {std::round(length / itinerary_->longest / kTimeResolution),
                               program.system->drive.duration ? program.time : 0};
    for (std::size_t c = 0; c < segment.values.size(); ++c) {
      key.push_back(
          rounded(segment.values[c] + segment.slopes[c] * (from.nominal() - segment.begin)));
      key.push_back(rounded(segment.slopes[c]));
      if (segment.slopes[c] == 0) key.push_back(segment.values[c]);
    }
    std::vector<std::size_t>& counts = itinerary_->twin_counts;
    const auto [entry, is_new] = numbers_.try_emplace(std::move(key), counts.size());
    if (is_new) counts.push_back(0);
    ++counts[entry->second];
    return entry->second;
  }

 private:
  static double rounded(double value) {
    constexpr int kBits = 42;
    int exponent = 0;
    const double mantissa = std::frexp(value, &exponent);
    return std::ldexp(std::round(std::ldexp(mantissa, kBits)), exponent - kBits);
  }

  Itinerary* itinerary_;
  std::map<std::vector<double>, std::size_t> numbers_;
};

// By way: the depths, descending, at which later ways leave it.
std::vector<std::vector<int>> depths_to_save(const std::vector<int>& forks) {
  std::vector<std::vector<int>> saves(forks.size());
  std::vector<int> wanted;  // ascending
  for (std::size_t i = forks.size(); i-- > 0;) {
    for (; !wanted.empty() && wanted.back() >= forks[i]; wanted.pop_back())
      saves[i].push_back(wanted.back());
    if (forks[i] >= 0) wanted.push_back(forks[i]);
  }
  return saves;
}

}  // namespace

// Sorted, the ways are the leaves of a tree from left to right, and a stack of states walks it.
Itinerary::Itinerary(std::span<const Task> tasks) : twin_counts{1} {
  using Kind = Step::Kind;
  std::vector<Way> ways;
  for (const Task& task : tasks) {
    ways.emplace_back(task.program);
    longest = std::max(longest, std::abs(stop_of(task.program, Segment()).nominal()));
  }
  std::vector<std::size_t> order(tasks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](std::size_t a, std::size_t b) { return ways[a] < ways[b]; });
  std::vector<int> forks(tasks.size(), -1);
  for (std::size_t i = 1; i < order.size(); ++i)
    forks[i] = ways[order[i]].fork_from(ways[order[i - 1]]);
  std::vector<std::vector<int>> saves = depths_to_save(forks);

  TwinFinder twins(*this);
  std::vector<Stop> stack;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::size_t task = order[i];
    const Program& program = tasks[task].program;
    steps.push_back({forks[i] < 0 ? Kind::start : Kind::resume, task});
    Stop now;
    if (forks[i] >= 0) {
      now = stack.back();
      stack.pop_back();
    }
    for (int depth = std::max(0, forks[i]); depth < 2 * std::ssize(program.segments); ++depth) {
      const std::size_t k = depth / 2;
      const Segment& segment = program.segments[k];
      const Stop stop = stop_of(program, segment);
      if (depth % 2 == 1 && stop != now) {
        steps.push_back({Kind::advance, task, k, stop, std::abs(stop.nominal() - now.nominal()),
                         longest > 0 ? twins.number_of(program, segment, now, stop) : 0});
        now = stop;
      }
      if (!saves[i].empty() && saves[i].back() == depth) {
        saves[i].pop_back();
        steps.push_back({Kind::save});
        stack.push_back(now);
      }
      if (depth % 2 == 1 && !segment.pulse.empty()) steps.push_back({Kind::pulse, task, k});
    }
    steps.push_back({Kind::finish, task});
  }
}

}  // namespace qhl
