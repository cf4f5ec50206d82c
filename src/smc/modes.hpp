#pragma once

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

/// The same for a cloud in a space, from the components that describe it: those that overlap are
/// one mode. Each is listed on both sides of the space's mirrors. Collective.
std::vector<Mode> modes_of(const Cloud& cloud, const Space& space,
                           std::vector<Component> components);

}  // namespace qhl
