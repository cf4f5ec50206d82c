#pragma once

#include "design/designer.hpp"
#include "smc/draws.hpp"

namespace qhl {

/// Two sides that an experiment is to tell apart. Each is one block of hypotheses.
struct Dispute {
  const Draws* typical;  ///< Of the posterior.
  const Draws* rivals;   ///< A full block.
  Row rival_weights;     ///< They add up to 1.
};

/// The experiment, of a few tried, that is expected to give the most evidence against the rivals if
/// the posterior is right. Its time suits the distance between the sides, however narrow the
/// posterior is, so that it puts few fringes across the rivals. Collective.
Experiment design_challenge(const DesignContext& context, const Dispute& dispute);

}  // namespace qhl
