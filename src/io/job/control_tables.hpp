#pragma once

#include "io/job/document.hpp"

namespace qhl {

/// Reads `controls` and `decoupling` of the table [experiment] into `design`.
void read_design_controls(const Value& experiment, const Model& model, DesignOptions& design);

}  // namespace qhl
