#pragma once

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Holds a peak's normal approximation against the likelihood two standard deviations out along
/// each of its axes, and fills in the normal law that covers it: wider where the peak is flatter
/// than its information says, and thicker where its ridge bends away. It also tests the mirrors
/// there. Not collective.
void sound(Landscape& landscape, Peak& peak);

}  // namespace qhl
