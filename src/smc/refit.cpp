#include "smc/refit.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

constexpr double kLeastWeight = 1e-7;
// A component whose share of a block's weight is below this is skipped there.
constexpr double kLeastShare = 1e-12;
constexpr std::size_t kRefitSample = 1024;
// Trying every cut takes the third power of the dimension, and the sample is then too small anyway.
constexpr std::size_t kMostCutDimension = 40;

// No law is narrower than the doubles are apart.
void keep_resolvable(Component& component) {
  const std::size_t d = component.centre.size();
  for (std::size_t k = 0; k < d; ++k) {
    const double spacing = std::numeric_limits<double>::epsilon() * component.centre[k];
    component.covariance[k * d + k] += spacing * spacing + std::numeric_limits<double>::min();
  }
}

// `sums` are of w, w^2, w z and w z z^T, where z is whitened by the component. Each change is kept
// by the share of its square that sampling error does not explain (James and Stein).
Component corrected(const Component& old, const Cholesky& root, const double* sums) {
  const std::size_t d = old.centre.size();
  const auto size = static_cast<double>(d);
  const double count = sums[0] * sums[0] / sums[1];
  Component result{sums[0], old.centre, old.covariance};
  if (count < size + 2) return result;
  Position shift(sums + 2, sums + 2 + d);
  for (double& value : shift) value /= sums[0];
  std::vector<double> shape(d * d);
  double trace = 0;
  double squares = 0;
  const double* next = sums + 2 + d;
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double entry = shape[i * d + j] = shape[j * d + i] =
          *next++ / sums[0] - shift[i] * shift[j];
      squares += (i == j ? 1 : 2) * entry * entry;
    }
    trace += shape[i * d + i];
  }
  const auto trusted = [&](double noise, double change) {
    return change > noise / count ? 1 - std::max(noise / count / change, 1 / (count * count)) : 0;
  };
  const double of_shift =
      trusted(trace, std::inner_product(shift.begin(), shift.end(), shift.begin(), 0.0));
  const double of_shape = trusted(trace * trace + squares, squares - 2 * trace + size);
  std::vector<double> half(d * d);  // factor * shape
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t k = 0; k <= i; ++k) {
      result.centre[i] += of_shift * root.factor[i * d + k] * shift[k];
      for (std::size_t j = 0; j < d; ++j)
        half[i * d + j] += root.factor[i * d + k] * shape[k * d + j];
    }
  }
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double seen =
          std::inner_product(&half[i * d], &half[i * d] + d, &root.factor[j * d], 0.0);
      result.covariance[i * d + j] = result.covariance[j * d + i] =
          of_shape * seen + (1 - of_shape) * old.covariance[i * d + j];
    }
  }
  keep_resolvable(result);
  return result;
}

// Some of a sample's draws, and their normal law.
struct SamplePart {
  std::vector<const Position*> members;
  Component law;
  double log_volume = 0;

  // A trace of the wider law keeps it regular, where the draws are copies of a few.
  SamplePart(std::vector<const Position*> draws, const Component& wider)
      : members(std::move(draws)) {
    const std::size_t d = wider.centre.size();
    const auto count = static_cast<double>(members.size());
    law = {count, wider.centre, wider.covariance};
    for (const Position* draw : members) {
      for (std::size_t k = 0; k < d; ++k) law.centre[k] += ((*draw)[k] - wider.centre[k]) / count;
    }
    for (double& entry : law.covariance) entry /= count * count;
    Position offset(d);
    for (const Position* draw : members) {
      for (std::size_t k = 0; k < d; ++k) offset[k] = (*draw)[k] - law.centre[k];
      for (std::size_t i = 0; i < d; ++i) {
        const double scaled = offset[i] / count;
        for (std::size_t j = 0; j < d; ++j) law.covariance[i * d + j] += scaled * offset[j];
      }
    }
    keep_resolvable(law);
    const Cholesky root = cholesky(law.covariance, d);
    for (std::size_t k = 0; k < d; ++k) log_volume += std::log(root.factor[k * d + k]);
  }

  // Of its members, each of which must first be chosen; up to a constant for each.
  [[nodiscard]] double log_likelihood() const {
    return law.weight * (std::log(law.weight) - log_volume);
  }
};

// The best cut at the mean of a coordinate, if it gains more than twice what fitting noise would.
std::vector<SamplePart> halves_of(const SamplePart& whole) {
  const std::size_t d = whole.law.centre.size();
  const std::size_t fewest = 3 * d + 8;  // a covariance from barely d points is nearly singular
  double best = whole.log_likelihood() + static_cast<double>((d + 1) * (d + 2));
  std::vector<SamplePart> result;
  for (std::size_t k = 0; k < d; ++k) {
    std::array<std::vector<const Position*>, 2> sides;
    for (const Position* draw : whole.members)
      sides.at((*draw)[k] < whole.law.centre[k] ? 0 : 1).push_back(draw);
    if (std::min(sides[0].size(), sides[1].size()) < fewest) continue;
    std::vector<SamplePart> halves = {{sides[0], whole.law}, {sides[1], whole.law}};
    const double value = halves[0].log_likelihood() + halves[1].log_likelihood();
    if (value <= best) continue;
    best = value;
    result = std::move(halves);
  }
  return result;
}

std::vector<Component> pieces_of(SamplePart whole) {
  std::vector<Component> laws;
  for (std::vector<SamplePart> open = {std::move(whole)}; !open.empty();) {
    const SamplePart piece = std::move(open.back());
    open.pop_back();
    const std::vector<SamplePart> halves = halves_of(piece);
    open.insert(open.end(), halves.begin(), halves.end());
    if (halves.empty()) laws.push_back(piece.law);
  }
  return laws;
}

}  // namespace

double separation(const Component& a, const Component& b) {
  const std::size_t d = a.centre.size();
  for (std::size_t k = 0; k < d; ++k) {
    const double variance = a.covariance[k * d + k] + b.covariance[k * d + k];
    if (std::pow(a.centre[k] - b.centre[k], 2) > kApart * variance) return HUGE_VAL;
  }
  std::vector<double> sum = a.covariance;
  for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += b.covariance[j];
  const Cholesky root = cholesky(sum, d);
  double squared = 0;
  for (std::size_t k = 0; k < d; ++k) {
    double white = 0;
    for (std::size_t j = 0; j <= k; ++j)
      white += root.inverse[k * d + j] * (a.centre[j] - b.centre[j]);
    squared += white * white;
  }
  return squared;
}

std::vector<Component> refitted(const Cloud& cloud, const Space& space,
                                std::vector<Component> components) {
  const StudentMixture mixture(std::move(components));
  const std::size_t d = space.size();
  const std::size_t each = 2 + d + d * (d + 1) / 2;
  std::vector<ExactSum> sums(mixture.size() * each);
  std::vector<std::size_t> all(d);
  std::iota(all.begin(), all.end(), 0);
  const std::vector<double> zeros(d);
  Rows positions;
  Rows shares;
  Rows centred(d * kBlock);
  Rows white(d * kBlock);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    positions_of(space, cloud.block(b), positions);
    std::ignore = mixture.log_density(positions.data(), shares);
    for (std::size_t k = 0; k < mixture.size(); ++k) {
      double* weights = &shares[k * kBlock];
      rows::multiply(cloud.weights(b), weights);
      const double total = sum_row(weights);
      if (!(total > kLeastShare * sum_row(cloud.weights(b)))) continue;
      for (std::size_t j = 0; j < centred.size(); ++j)
        centred[j] = positions[j] - mixture[k].centre[j / kBlock];
      rows::multiply_lower(mixture.root(k).inverse, d, centred.data(), white.data());
      ExactSum* own = &sums[k * each];
      own[0].add(total);
      own[1].add(rows::dot(weights, weights));
      for (std::size_t j = 0; j < d; ++j) own[2 + j].add(rows::dot(weights, &white[j * kBlock]));
      add_covariance_sums(white.data(), weights, zeros, all, own + 2 + d);
    }
  }
  const std::vector<double> totals = cloud.ranks().sum(std::move(sums));
  std::vector<Component> result;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    if (totals[k * each] > kLeastWeight)
      result.push_back(corrected(mixture[k], mixture.root(k), &totals[k * each]));
  }
  return result;
}

std::vector<Component> subdivided(const Cloud& cloud, const Space& space,
                                  std::vector<Component> components, RandomKey key) {
  if (space.size() > kMostCutDimension) return components;
  const StudentMixture mixture(std::move(components));
  const Draws draws = draw_stratified(cloud, subsample_size(cloud, kRefitSample), key);
  std::vector<Position> sample(draws.count);
  std::vector<std::vector<const Position*>> members(mixture.size());
  Rows positions;
  Rows shares;
  for (std::size_t i = 0; i < draws.count; ++i) {
    if (i % kBlock == 0) {
      positions_of(space, draws.block(i / kBlock), positions);
      std::ignore = mixture.log_density(positions.data(), shares);
    }
    sample[i] = space.point(draws.particle(i));
    if (i > 0 && sample[i] == sample[i - 1]) continue;  // copies say nothing of a shape
    std::size_t owner = 0;
    for (std::size_t k = 1; k < mixture.size(); ++k)
      owner = shares[k * kBlock + i % kBlock] > shares[owner * kBlock + i % kBlock] ? k : owner;
    members[owner].push_back(&sample[i]);
  }
  std::vector<Component> result;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    std::vector<Component> pieces;
    if (members[k].size() > space.size()) pieces = pieces_of({members[k], mixture[k]});
    for (Component& piece : pieces)
      piece.weight *= mixture[k].weight / static_cast<double>(members[k].size());
    if (pieces.size() < 2) pieces = {mixture[k]};
    result.insert(result.end(), pieces.begin(), pieces.end());
  }
  return result;
}

}  // namespace qhl
