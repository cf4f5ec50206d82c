#pragma once

#include <optional>

#include "local/curvature.hpp"

namespace qhl {

/// An ascender at a point, before its first step.
Ascender ascender_at(Position point);

/// One step of Fisher scoring, from the curvature `here` at the ascender's point. Each coordinate
/// has a damping of its own, which rises where a window did not do as its quadratic promised; so a
/// hard spot does not hold up the rest of the device. Returns the curvature at the new point, if it
/// moved. Collective.
std::optional<Curvature> ascend(Composite& composite, std::size_t stage, const Curvature& here,
                                Ascender& ascender);

}  // namespace qhl
