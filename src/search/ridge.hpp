#pragma once

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Short normal laws in a row along a ridge, whose weights add up to 1.
struct Beads {
  std::vector<Component> laws;  ///< Empty if the ridge could not be followed.
  bool whole = true;            ///< Both ends were reached.
};

/// Follows a bent ridge both ways from a peak, in steps as long as `stride`, until it has fallen to
/// nothing or meets a wall. Each step goes along the tangent, and then climbs back across it. Not
/// collective.
Beads follow_ridge(Landscape& landscape, const Position& peak, const Position& stride,
                   std::size_t most_steps);

}  // namespace qhl
