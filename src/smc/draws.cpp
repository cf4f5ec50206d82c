#include "smc/draws.hpp"

#include <algorithm>

#include "smc/block_arithmetic.hpp"

namespace qhl {
namespace {

constexpr double kUnit = 0x1p62;

// The last particle of the block with weight, unless an earlier one reaches `mass`.
std::size_t lane_at(const double* weights, double mass) {
  std::size_t found = 0;
  for (std::size_t i = 0; i < kBlock && mass >= 0; ++i) {
    if (weights[i] > 0) found = i;
    mass -= weights[i];
  }
  return found;
}

// The particles at the given fractions of the total weight.
Draws draw_at(const Cloud& cloud, const std::vector<double>& fractions) {
  std::vector<std::uint64_t> ends(cloud.blocks());
  std::uint64_t own = 0;
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    ends[b] = own += static_cast<std::uint64_t>(sum_row(cloud.weights(b)) * kUnit);
  }
  const std::uint64_t before = cloud.ranks().sum_before(own);
  const std::uint64_t total = cloud.ranks().sum(own);

  const std::size_t dimension = cloud.dimension();
  std::vector<double> found(fractions.size() * dimension);
  for (std::size_t k = 0; k < fractions.size(); ++k) {
    const std::uint64_t position =
        std::min(total - 1, static_cast<std::uint64_t>(fractions[k] * static_cast<double>(total)));
    if (position < before || position - before >= own) continue;
    const std::size_t b =
        std::upper_bound(ends.begin(), ends.end(), position - before) - ends.begin();
    const std::uint64_t inside = position - before - (b > 0 ? ends[b - 1] : 0);
    const double* particle =
        cloud.block(b) + lane_at(cloud.weights(b), static_cast<double>(inside) / kUnit);
    for (std::size_t p = 0; p < dimension; ++p) found[k * dimension + p] = particle[p * kBlock];
  }
  cloud.ranks().merge(found);

  const std::size_t lanes = (fractions.size() + kBlock - 1) / kBlock * kBlock;
  Draws draws{fractions.size(), dimension, Rows(lanes * dimension)};
  for (std::size_t i = 0; i < lanes; ++i) {
    for (std::size_t p = 0; p < dimension; ++p)
      draws.at(i, p) = found[std::min(i, draws.count - 1) * dimension + p];
  }
  return draws;
}

}  // namespace

std::vector<double> Draws::particle(std::size_t i) const {
  std::vector<double> x(dimension);
  for (std::size_t p = 0; p < dimension; ++p) x[p] = at(i, p);
  return x;
}

std::vector<double> Draws::values_of(std::size_t parameter) const {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = at(i, parameter);
  return values;
}

Draws draw(const Cloud& cloud, std::size_t count, RandomKey key) {
  RandomStream random(key);
  std::vector<double> fractions(count);
  for (double& fraction : fractions) fraction = random.uniform();
  return draw_at(cloud, fractions);
}

Draws draw_stratified(const Cloud& cloud, std::size_t count, RandomKey key) {
  RandomStream random(key);
  std::vector<double> fractions(count);
  for (std::size_t k = 0; k < count; ++k) {
    fractions[k] = (static_cast<double>(k) + random.uniform()) / static_cast<double>(count);
  }
  return draw_at(cloud, fractions);
}

Cloud thinned(const Cloud& cloud, std::size_t count, RandomKey key) {
  const Draws draws = draw_stratified(cloud, count, key);
  Cloud sample(cloud.ranks(), count, cloud.dimension());
  for (std::size_t b = 0; b < sample.blocks(); ++b)
    std::copy_n(draws.block(sample.global_block(b)), cloud.dimension() * kBlock, sample.block(b));
  return sample;
}

std::size_t subsample_size(const Cloud& cloud, std::size_t most) {
  return std::clamp<std::uint64_t>(cloud.total() / 2, 2, most);
}

}  // namespace qhl
