#pragma once

#include "local/patch.hpp"

namespace qhl {

struct Growth {
  const Chip* chip;
  const PatchLimits* limits;
  const Window* window;
  double reach;  ///< Only tables up to this time are tried.
};

/// The window with the qubits that are joined to it most strongly, as far as the limits allow.
PatchPlan first_plan(const Growth& growth);

/// Grows a patch until what it leaves out is small beside the shot noise at the hypothesis `x`.
/// Where the limits forbid that, it moves the horizon forward instead. Not collective.
PatchPlan grown(const Growth& growth, PatchPlan plan, const std::vector<double>& x);

}  // namespace qhl
