#include <algorithm>
#include <numeric>

#include "base/random_rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/metropolis.hpp"

namespace qhl {
namespace {

// Sweeps go on until a share of about exp(-kRenewed) of the particles has not been renewed.
constexpr double kRenewed = 1.2;
constexpr std::uint64_t kMostSweeps = 16;

// The chain of one parameter, for all particles.
struct Chain {
  std::size_t parameter;
  const Marginal* prior;
  FactorProduct likelihood;
  Beacon beacon;
  Rows log_density;
  double mixing = 0;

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
  return {std::midpoint(lower, upper), upper > lower ? (upper - lower) / 1.6 : prior.deviation()};
}

// Even sweeps propose from the beacon. Odd ones take local steps, which also spread out the copies
// inside a narrow mode that the beacon seldom hits.
void sweep(Cloud& cloud, std::size_t b, Chain& chain, const Draws& pool, bool local, RandomKey key,
           double* accepted) {
  alignas(kAlignment) std::array<double, 4 * kBlock> uniforms;
  rows::uniform(key, cloud.global_block(b), 4, uniforms.data());
  double* row = cloud.block(b) + chain.parameter * kBlock;
  Row proposal;
  Row correction{};
  if (local) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double choice = uniforms[3 * kBlock + i];
      const Difference difference(pool, uniforms[kBlock + i], uniforms[2 * kBlock + i],
                                  std::min(1.0, 2 * choice));
      proposal[i] = row[i] + difference.step(pool, chain.parameter);
    }
  } else {
    chain.beacon.propose(&uniforms[kBlock], proposal.data());
    chain.beacon.add_correction(row, proposal.data(), correction.data());
  }
  Row proposed;
  chain.evaluate(proposal.data(), proposed.data());
  accept(uniforms.data(), correction.data(), proposed.data(), &chain.log_density[b * kBlock],
         accepted);
  take_accepted(accepted, proposal.data(), row);
}

}  // namespace

MoveReport move_separately(Cloud& cloud, const Prior& prior,
                           const std::vector<std::vector<Factor>>& factors,
                           const std::vector<double>& variance, const Draws& pool, RandomKey key) {
  std::vector<Chain> chains;
  for (const std::size_t p : prior.free()) {
    const Beacon beacon = beacon_for(pool, p, prior[p]);
    const FactorProduct likelihood(factors[p], beacon.centre,
                                   std::max(beacon.scale, std::sqrt(variance[p])) * 4);
    Chain& chain =
        chains.emplace_back(Chain{p, &prior[p], likelihood, beacon, Rows(cloud.weights().size())});
    for (std::size_t b = 0; b < cloud.blocks(); ++b) {
      chain.evaluate(cloud.block(b) + p * kBlock, &chain.log_density[b * kBlock]);
    }
  }
  std::uint64_t sweeps = 0;
  for (; sweeps < kMostSweeps && !chains.empty(); ++sweeps) {
    const bool local = sweeps % 2 == 1;
    std::vector<RandomKey> keys;
    keys.reserve(chains.size());
    for (const Chain& chain : chains) keys.push_back(key.child(sweeps).child(chain.parameter));
    const std::vector<double> acceptance =
        expectation(cloud, chains.size(), [&](std::size_t b, double* accepted) {
          for (std::size_t c = 0; c < chains.size(); ++c)
            sweep(cloud, b, chains[c], pool, local, keys[c], accepted + c * kBlock);
        });
    for (std::size_t c = 0; c < chains.size(); ++c) {
      chains[c].mixing -= std::log1p(-acceptance[c] * (local ? 0.5 : 0.99));
    }
    std::erase_if(chains,
                  [&](const Chain& chain) { return sweeps > 0 && chain.mixing >= kRenewed; });
  }
  cloud.pad();
  MoveReport report{sweeps + 1, 1};
  for (const Chain& chain : chains)
    report.mixing = std::min(report.mixing, chain.mixing / kRenewed);
  return report;
}

}  // namespace qhl
