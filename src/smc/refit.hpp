#pragma once

#include "smc/cloud.hpp"
#include "smc/components.hpp"

// Learning a mixture from weighted particles. Calls that take a cloud are collective.
namespace qhl {

/// Two laws are apart beyond this separation. The halves of a normal law have 3.5, those of a
/// uniform one 6, and two equal normals have 12 when the density between them falls to a tenth.
inline constexpr double kApart = 12;

/// The squared distance of two centres, over the sum of the covariances. It may be infinite if they
/// are apart.
double separation(const Component& a, const Component& b);

/// One step of expectation and maximisation. A component keeps what its particles are too few to
/// correct, and is dropped if it has next to no weight.
std::vector<Component> refitted(const Cloud& cloud, const Space& space,
                                std::vector<Component> components);

/// Cuts in two, again and again, each component whose particles two normal laws fit much better
/// than one. The pieces follow bent ridges, and part peaks that shared a component.
std::vector<Component> subdivided(const Cloud& cloud, const Space& space,
                                  std::vector<Component> components, RandomKey key);

}  // namespace qhl
