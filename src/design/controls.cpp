#include "design/controls.hpp"

#include <algorithm>
#include <cmath>

namespace qhl {

Control ControlFreedom::draw(RandomStream& random) const {
  if (choices.empty()) return {std::lerp(from, to, random.uniform())};
  return choices[random.below(choices.size())];
}

Control ControlFreedom::vary(const Control& present, RandomStream& random) const {
  if (!choices.empty()) return draw(random);
  // A resonance can be far narrower than the range, so the steps span three decades. Clamping
  // reaches the ends, where a drive is strongest.
  constexpr double kLargestStep = 0.3;
  constexpr double kSmallestShare = 1e-3;
  const double step = kLargestStep * (to - from) * std::pow(kSmallestShare, random.uniform());
  return {std::clamp(present.value + step * random.normal(), from, to)};
}

}  // namespace qhl
