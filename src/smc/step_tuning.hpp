#pragma once

#include <algorithm>
#include <cmath>

// What the Metropolis moves share in sizing their steps and in counting their progress.
namespace qhl {

/// The size of the next step: smaller if too few were accepted, and larger if too many.
inline double retuned(double size, double acceptance, double wanted, double largest) {
  // A move has few steps, so a miss of 0.35 must already halve or double the size.
  constexpr double kGain = 2;
  // From here, a dozen steps that are all accepted can bring the size back.
  constexpr double kSmallest = 1e-3;
  return std::clamp(size * std::exp(kGain * (acceptance - wanted)), kSmallest, largest);
}

/// The e-folds of correlation with the start that a step removes, if it renews this share of the
/// cloud. Capped, since the share is an estimate and 1 would count without end.
inline double folds_of_renewal(double share) {
  constexpr double kMostRenewed = 0.9;
  return -std::log1p(-std::min(share, kMostRenewed));
}

}  // namespace qhl
