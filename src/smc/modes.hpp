#pragma once

#include <span>
#include <vector>

#include "smc/cloud.hpp"
#include "smc/components.hpp"

namespace qhl {

/// A separate peak of the posterior, by parameter.
struct Mode {
  double weight = 0;
  std::vector<double> mean;
  std::vector<double> std;
};

/// No more are listed, and none with less than this share of the heaviest one's weight.
inline constexpr std::size_t kMostModes = 1024;
inline constexpr double kLeastMode = 1e-3;

/// The modes of a cloud, heaviest first, from the gaps between its particles along single
/// parameters. Those with less than about 1% of the weight count to a neighbour. Collective.
std::vector<Mode> modes_of(const Cloud& cloud, const Prior& prior, RandomKey key);

/// The place of the mode that is likeliest to hold a particle, whose parameter p is at [p *
/// kBlock].
std::size_t nearest_mode(std::span<const Mode> modes, const double* particle);

/// The same as modes_of() for a cloud in a space, from the components that describe it: those that
/// overlap are one mode. Each is listed on both sides of the space's mirrors. Collective.
std::vector<Mode> modes_of(const Cloud& cloud, const Space& space,
                           std::vector<Component> components);

}  // namespace qhl
