#include <algorithm>
#include <numeric>
#include <utility>

#include "base/random_rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/population.hpp"

namespace qhl {
namespace {

// Sweeps go on until a share of about exp(-kRenewed) of the particles has not been renewed.
constexpr double kRenewed = 1.2;
constexpr std::uint64_t kMostSweeps = 16;
// What an accepted step renews. A local one remembers its start; 1 would have no logarithm.
constexpr double kRenewalByLocalStep = 0.5;
constexpr double kRenewalByBeacon = 0.99;
// The quartiles of the beacon's Student distribution are so many scales apart.
constexpr double kScalesBetweenQuartiles = 1.6;
// Nearly all proposals are within so many widths of the centre, where factors are made cheap.
constexpr double kWidthsOfReach = 4;

// The rows of uniform numbers that a sweep draws. A beacon takes the second and the third.
enum SweepRow : std::size_t { kAcceptRow, kFirstRow, kSecondRow, kMultipleRow, kSweepRows };

// The chain of one parameter, for all particles.
struct Chain {
  std::size_t place;  // among the free parameters
  std::size_t parameter;
  const Marginal* prior;
  FactorProduct likelihood;
  Beacon beacon;
  Rows log_density;
  RandomKey key{0};  // of the sweep

  void evaluate(const double* row, double* out) const {
    std::fill_n(out, kBlock, 0.0);
    prior->add_log_density(row, out);
    likelihood.add_logarithm(row, out);
  }
};

// From quartiles, which a small distant mode does not disturb.
Beacon beacon_for(const Draws& pool, std::size_t parameter, const Marginal& prior) {
  std::vector<double> values = pool.values_of(parameter);
  const auto order = [&](std::size_t rank) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(rank);
    std::nth_element(values.begin(), place, values.end());
    return *place;
  };
  const double lower = order(values.size() / 4);
  const double upper = order(3 * values.size() / 4);
  return {std::midpoint(lower, upper),
          upper > lower ? (upper - lower) / kScalesBetweenQuartiles : prior.deviation()};
}

// Even sweeps propose from the beacon. Odd ones take local steps, which also spread out the copies
// inside a narrow mode that the beacon seldom hits. Returns how many particles moved.
std::uint64_t sweep(Cloud& cloud, std::size_t b, Chain& chain, const Draws& pool, bool local) {
  alignas(kAlignment) std::array<double, kSweepRows * kBlock> uniforms;
  rows::uniform(chain.key, cloud.global_block(b), kSweepRows, uniforms.data());
  double* row = cloud.block(b) + chain.parameter * kBlock;
  Row proposal;
  Row correction{};
  if (local) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      // Half take the whole difference, which leads from mode to mode.
      const double multiple = std::min(1.0, 2 * uniforms[kMultipleRow * kBlock + i]);
      const Difference difference(pool, uniforms[kFirstRow * kBlock + i],
                                  uniforms[kSecondRow * kBlock + i], multiple);
      proposal[i] = row[i] + difference.step(pool, chain.parameter);
    }
  } else {
    chain.beacon.propose(&uniforms[kFirstRow * kBlock], proposal.data());
    chain.beacon.add_correction(row, proposal.data(), correction.data());
  }
  Row proposed;
  Row accepted;
  chain.evaluate(proposal.data(), proposed.data());
  accept(&uniforms[kAcceptRow * kBlock], correction.data(), proposed.data(),
         &chain.log_density[b * kBlock], accepted.data());
  take_accepted(accepted.data(), proposal.data(), row);
  std::fill(accepted.begin() + cloud.count(b), accepted.end(), 0.0);
  return static_cast<std::uint64_t>(sum_row(accepted.data()));
}

// Their densities are yet to be evaluated. Those depend on nothing but the particle, so they are
// not saved.
std::vector<Chain> chains_for(const Population& population,
                              const std::vector<std::vector<Factor>>& factors, const Draws& pool) {
  const Prior& prior = population.prior();
  std::vector<Chain> chains;
  for (const std::size_t p : prior.free()) {
    const Beacon beacon = beacon_for(pool, p, prior[p]);
    const double width = std::max(beacon.scale, std::sqrt(population.state.moments.variance[p]));
    chains.push_back({chains.size(), p, &prior[p],
                      FactorProduct(factors[p], beacon.centre, kWidthsOfReach * width), beacon,
                      Rows(population.cloud.weights().size())});
  }
  return chains;
}

}  // namespace

std::optional<MoveReport> move_separately(Population& population,
                                          const std::vector<std::vector<Factor>>& factors,
                                          MoveProgress& progress) {
  Cloud& cloud = population.cloud;
  const std::size_t d = population.prior().free().size();
  progress.mixing.resize(d);
  progress.accepted.resize(d);
  population.keep_notes(Population::kFirstNote);
  std::vector<Chain> chains = chains_for(population, factors, progress.pool);
  std::vector<bool> evaluated(cloud.blocks());
  for (; progress.passes < kMostSweeps; ++progress.passes) {
    std::erase_if(chains, [&](const Chain& chain) {
      return progress.passes > 1 && progress.mixing[chain.place] >= kRenewed;
    });
    if (chains.empty()) break;
    const bool local = progress.passes % 2 == 1;
    const RandomKey key = population.key_for(Purpose::move).child(progress.passes);
    for (Chain& chain : chains) chain.key = key.child(chain.parameter);
    std::vector<std::uint64_t> accepted(d);
    const bool whole = population.pass([&](std::size_t b) {
      for (Chain& chain : chains) {
        if (!evaluated[b])
          chain.evaluate(cloud.block(b) + chain.parameter * kBlock, &chain.log_density[b * kBlock]);
        accepted[chain.place] += sweep(cloud, b, chain, progress.pool, local);
      }
      evaluated[b] = true;
    });
    cloud.ranks().sum(std::span(accepted));
    for (std::size_t k = 0; k < d; ++k) progress.accepted[k] += accepted[k];
    if (!whole) break;
    for (std::size_t k = 0; k < d; ++k) {
      const double share = static_cast<double>(std::exchange(progress.accepted[k], 0)) /
                           static_cast<double>(cloud.total());
      progress.mixing[k] -= std::log1p(-share * (local ? kRenewalByLocalStep : kRenewalByBeacon));
    }
  }
  cloud.pad();
  if (progress.passes < kMostSweeps && !chains.empty()) return std::nullopt;
  MoveReport report{progress.passes + 1, 1};
  for (const double mixing : progress.mixing)
    report.mixing = std::min(report.mixing, mixing / kRenewed);
  return report;
}

}  // namespace qhl
