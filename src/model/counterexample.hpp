#pragma once

#include "model/model.hpp"
#include "qhl/device.hpp"

namespace qhl {

/// The values that a formula's symbols can take.
struct Domain {
  const Model* model = nullptr;
  const Experiment* experiment = nullptr;  ///< Needed for controls, which it must have, and times.
  bool inverted = false;  ///< Parameters are at the inversion, and latents at their means.
};

/// From the least to the greatest choice, or kNormalReach deviations about the mean.
Interval reach_of(const Latent& latent);

/// Whether all of the values are finite and, but for rounding, allowed.
bool meets(const Requirement& requirement, Interval values);

/// Searches the domain by bisection, with bounded work, and refuses the requirement with a point at
/// which it fails. If the search is undecided, it refuses only what may not be finite.
void refuse_counterexample(const Requirement& requirement, const Domain& domain);

}  // namespace qhl
