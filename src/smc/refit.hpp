#pragma once

#include "smc/cloud.hpp"
#include "smc/components.hpp"

// Learning a mixture from weighted particles. All calls are collective.
namespace qhl {

/// One step of expectation and maximisation. A component keeps what its particles are too few to
/// correct, and is dropped if it has next to no weight.
std::vector<Component> refitted(const Cloud& cloud, const Space& space,
                                std::vector<Component> components);

/// Cuts in two, again and again, each component whose particles two normal laws fit much better
/// than one. The pieces follow bent ridges, and part peaks that shared a component.
std::vector<Component> subdivided(const Cloud& cloud, const Space& space,
                                  std::vector<Component> components, RandomKey key);

}  // namespace qhl
