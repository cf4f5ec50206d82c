#pragma once

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Holds a peak's normal approximation against the likelihood two standard deviations out along
/// each of its axes, and fills in its cover. That is one normal law, wider where the peak is
/// flatter than its information says and thicker where it bends; and, if the sounding `follows`
/// ridges, a row of short ones along the sharpest bend. It also tests the mirrors there. Not
/// collective.
void sound(Landscape& landscape, Peak& peak, bool follows);

}  // namespace qhl
