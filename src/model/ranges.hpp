#pragma once

#include "model/model.hpp"
#include "qhl/device.hpp"

// Shows that formulas are finite, rates not negative and probabilities in [0, 1], everywhere within
// the reach of the prior and the latents.
namespace qhl {

/// What the formulas of any physics must meet.
std::vector<Requirement> requirements_of(const Physics& physics);

/// Refuses a requirement that depends on no control or time and fails somewhere, with its origin
/// and the place. Returns those that an experiment could still break.
Hazards screen_requirements(const Model& model, const std::vector<Requirement>& requirements);

/// Cuts a normal prior at its reach, if beyond it a formula could fail.
void cut_unsafe_tails(std::vector<Marginal>& marginals, const std::vector<Latent>& latents,
                      const std::vector<Requirement>& requirements);

/// Refuses an experiment at which a formula fails somewhere in the prior, or at its inversion. It
/// looks only at `model.hazards`, which most models leave empty.
void check_ranges(const Model& model, const Experiment& experiment);

}  // namespace qhl
