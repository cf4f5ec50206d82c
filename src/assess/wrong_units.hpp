#pragma once

#include "assess/goodness_of_fit.hpp"
#include "base/patience.hpp"

namespace qhl {

/// For records that the model fits badly: a warning if they would fit with their times, or what is
/// the same, all frequencies, larger by 2 pi or by a power of 1,000. It tries a quick fit for each,
/// and only on small problems. The records are in order of time. Not collective.
std::optional<std::string> hint_at_units(const Model& model, const Likelihood& likelihood,
                                         std::span<const Record> records, const FitTest& fit,
                                         const Patience& patience);

}  // namespace qhl
