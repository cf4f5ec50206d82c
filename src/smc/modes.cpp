#include "smc/modes.hpp"

#include <algorithm>
#include <deque>
#include <numeric>
#include <set>

#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/draws.hpp"
#include "smc/moments.hpp"
#include "smc/refit.hpp"

namespace qhl {
namespace {

// Of the lower mode's height. Two modes with a deeper valley between them are separate.
constexpr double kValleyDepth = 0.1;

// `shares` fills a row for each mode, with 1 for its particles and 0 for the others. `near` has a
// guess of each one's mean.
std::vector<Mode> measure_modes(const Cloud& cloud, const std::vector<std::vector<double>>& near,
                                const BlockFunction& shares) {
  const std::size_t each = 2 + 2 * cloud.dimension();
  std::vector<ExactSum> sums(near.size() * each);
  Rows weights(near.size() * kBlock);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    std::ranges::fill(weights, 0);
    shares(b, weights.data());
    for (std::size_t m = 0; m < near.size(); ++m) {
      rows::multiply(cloud.weights(b), &weights[m * kBlock]);
      add_moment_sums(cloud.block(b), &weights[m * kBlock], near[m], &sums[m * each]);
    }
  }
  const std::vector<double> totals = cloud.ranks().sum(std::move(sums));
  std::vector<Mode> modes;
  for (std::size_t m = 0; m < near.size(); ++m) {
    const double* total = &totals[m * each];
    if (!(total[0] > 0)) continue;
    Mode& mode = modes.emplace_back(Mode{std::min(1.0, total[0]), near[m], near[m]});
    for (std::size_t p = 0; p < cloud.dimension(); ++p) {
      const double shift = total[2 + 2 * p] / total[0];
      mode.mean[p] += shift;
      mode.std[p] = std::sqrt(std::max(0.0, total[3 + 2 * p] / total[0] - shift * shift));
    }
  }
  return modes;
}

void keep_heaviest(std::vector<Mode>& modes) {
  std::ranges::stable_sort(modes, std::greater(), &Mode::weight);
  if (modes.size() > kMostModes) modes.resize(kMostModes);
  const double least = kLeastMode * modes[0].weight;
  std::erase_if(modes, [&](const Mode& mode) { return mode.weight < least; });
}

// Where sorted values fall into two modes: at a gap twice as wide as its neighbours on either side
// together, or between two large classes that are apart.
std::optional<double> valley_in(std::vector<double> values) {
  constexpr std::size_t kNeighbours = 10;
  values.erase(std::unique(values.begin(), values.end()), values.end());
  const std::size_t n = values.size();
  if (n < 2 * kNeighbours + 2) return std::nullopt;
  std::vector<std::array<double, 2>> sums(n + 1);
  for (std::size_t i = 0; i < n; ++i) {
    const double offset = values[i] - values[n / 2];
    sums[i + 1] = {sums[i][0] + offset, sums[i][1] + offset * offset};
  }
  const auto moments_between = [&](std::size_t from, std::size_t to) {
    const auto count = static_cast<double>(to - from);
    const double mean = (sums[to][0] - sums[from][0]) / count;
    return std::pair(mean, (sums[to][1] - sums[from][1]) / count - mean * mean);
  };
  std::optional<double> valley;
  double best = 1;
  for (std::size_t i = kNeighbours + 1; i + kNeighbours < n; ++i) {
    const double around =
        values[i + kNeighbours] - values[i] + values[i - 1] - values[i - 1 - kNeighbours];
    double score = (values[i] - values[i - 1]) / (2 * around);
    if (std::min(i, n - i) >= std::max(n / 10, 5 * kNeighbours)) {
      const auto [low, low_variance] = moments_between(0, i);
      const auto [high, high_variance] = moments_between(i, n);
      score =
          std::max(score, (high - low) * (high - low) / (kApart * (low_variance + high_variance)));
    }
    if (!(score > best)) continue;
    best = score;
    valley = std::midpoint(values[i - 1], values[i]);
  }
  return valley;
}

// A tree of cuts along single parameters.
struct CutCell {
  std::vector<std::size_t> draws;
  std::size_t parameter = 0;
  double cut = 0;
  std::size_t below = 0;  // the place of the first of its two cells; 0 for a leaf
};

std::deque<CutCell> cells_of(const Draws& sample, const Prior& prior) {
  constexpr std::size_t kMostCutCells = 127;
  std::deque<CutCell> cells(1);
  cells[0].draws.resize(sample.count);
  std::iota(cells[0].draws.begin(), cells[0].draws.end(), 0);
  for (std::size_t c = 0; c < cells.size() && cells.size() < kMostCutCells; ++c) {
    CutCell& cell = cells[c];
    for (const std::size_t p : prior.free()) {
      std::vector<double> values;
      for (const std::size_t i : cell.draws) values.push_back(sample.at(i, p));
      std::ranges::sort(values);
      const std::optional<double> valley = valley_in(std::move(values));
      if (!valley) continue;
      std::tie(cell.parameter, cell.cut, cell.below) = std::tuple(p, *valley, cells.size());
      cells.resize(cells.size() + 2);
      for (const std::size_t i : cell.draws)
        cells[cell.below + (sample.at(i, p) < *valley ? 0 : 1)].draws.push_back(i);
      break;
    }
  }
  return cells;
}

// By component, the highest one of its mode. From the highest down, each joins the modes that it
// overlaps, unless it lies in a valley between them.
std::vector<std::size_t> summits_of(const StudentMixture& mixture) {
  const std::size_t d = mixture[0].centre.size();
  std::vector<double> heights;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    double& height = heights.emplace_back(std::log(mixture[k].weight));
    for (std::size_t j = 0; j < d; ++j) height -= std::log(mixture.root(k).factor[j * d + j]);
  }
  std::vector<std::size_t> order(mixture.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<std::size_t> summits = order;
  const auto height_of = [&](std::size_t k) { return heights[k]; };
  std::ranges::stable_sort(order, std::greater(), height_of);
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::size_t k = order[i];
    std::set<std::size_t> touched;
    for (const std::size_t other : std::span(order).first(i)) {
      if (!touched.contains(summits[other]) && separation(mixture[k], mixture[other]) <= kApart)
        touched.insert(summits[other]);
    }
    if (touched.empty()) continue;
    const std::size_t top = std::ranges::max(touched, {}, height_of);
    const auto stands_out = [&](std::size_t summit) {
      return summit != top && heights[k] < heights[summit] + std::log(kValleyDepth);
    };
    if (std::erase_if(touched, stands_out) > 0) continue;
    touched.insert(k);
    for (std::size_t& summit : summits) summit = touched.contains(summit) ? top : summit;
  }
  return summits;
}

void unfold(std::size_t parameter, std::vector<Mode>& modes) {
  // Closer to the mirror than so many standard deviations, a mode and its image are one.
  constexpr double kClear = 2;
  std::vector<Mode> both;
  for (Mode& mode : modes) {
    double& mean = mode.mean[parameter];
    if (mean > kClear * mode.std[parameter]) {
      mode.weight /= 2;
      both.push_back(mode);
      mean = -mean;
    } else {
      mode.std[parameter] = std::hypot(std::exchange(mean, 0), mode.std[parameter]);
    }
    both.push_back(std::move(mode));
  }
  modes = std::move(both);
}

}  // namespace

std::size_t nearest_mode(std::span<const Mode> modes, const double* particle) {
  std::size_t nearest = 0;
  double least = HUGE_VAL;
  for (std::size_t m = 0; m < modes.size(); ++m) {
    double distance = 0;
    for (std::size_t p = 0; p < modes[m].mean.size(); ++p) {
      const double offset = particle[p * kBlock] - modes[m].mean[p];
      if (offset != 0) distance += offset * offset / (modes[m].std[p] * modes[m].std[p] + 1e-300);
    }
    if (distance < least) std::tie(nearest, least) = std::pair(m, distance);
  }
  return nearest;
}

std::vector<Mode> modes_of(const Cloud& cloud, const Prior& prior, RandomKey key) {
  constexpr std::size_t kSample = 1024;
  const Draws sample = draw_stratified(cloud, subsample_size(cloud, kSample), key);
  const std::deque<CutCell> cells = cells_of(sample, prior);
  std::vector<std::size_t> mode_of_cell;
  std::vector<std::vector<double>> near;
  for (const CutCell& cell : cells) {
    mode_of_cell.push_back(near.size());
    if (cell.below == 0) near.push_back(sample.particle(cell.draws[0]));
  }
  std::vector<Mode> modes = measure_modes(cloud, near, [&](std::size_t b, double* shares) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      std::size_t c = 0;
      while (cells[c].below != 0)
        c = cells[c].below +
            (cloud.block(b)[cells[c].parameter * kBlock + i] < cells[c].cut ? 0 : 1);
      shares[mode_of_cell[c] * kBlock + i] = 1;
    }
  });
  keep_heaviest(modes);
  return modes;
}

std::vector<Mode> modes_of(const Cloud& cloud, const Space& space,
                           std::vector<Component> components) {
  const StudentMixture mixture(std::move(components));
  const std::vector<std::size_t> summits = summits_of(mixture);
  std::vector<std::size_t> mode_of_summit;
  std::vector<std::vector<double>> near;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    mode_of_summit.push_back(near.size());
    if (summits[k] == k) near.push_back(space.hypothesis(mixture[k].centre));
  }
  Rows positions;
  Rows parts;
  std::vector<Mode> modes = measure_modes(cloud, near, [&](std::size_t b, double* shares) {
    positions_of(space, cloud.block(b), positions);
    std::ignore = mixture.log_density(positions.data(), parts);
    for (std::size_t i = 0; i < kBlock; ++i) {
      std::size_t owner = 0;
      for (std::size_t k = 1; k < mixture.size(); ++k)
        owner = parts[k * kBlock + i] > parts[owner * kBlock + i] ? k : owner;
      shares[mode_of_summit[summits[owner]] * kBlock + i] = 1;
    }
  });
  keep_heaviest(modes);
  for (const std::size_t k : space.mirrors()) {
    unfold(space[k].parameter, modes);
    keep_heaviest(modes);
  }
  return modes;
}

}  // namespace qhl
