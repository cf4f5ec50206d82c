#include "kernels/angles.hpp"

#include <numbers>

namespace qhl {

Angles::Angles(const System& of, const Experiment& experiment) : system(&of) {
  // A learned time offset differs between particles, and angles_of() adds it.
  const double offset = of.noise.time_offset.value / std::numbers::pi;
  const double duration = experiment.time / std::numbers::pi + offset;
  const std::vector<double>& inversion = experiment.inversion;
  for (const Term& term : of.terms) {
    const std::size_t first = shares.size();
    for (const auto& [parameter, weight] : term.shares) {
      const double centre = parameter < inversion.size() ? inversion[parameter] : 0;
      shares.push_back({parameter, centre, weight * duration});
    }
    const double left =
        inversion.empty() ? term.fixed * duration : term.coefficient(inversion) * offset;
    terms.push_back({left, first, shares.size()});
  }
}

}  // namespace qhl
