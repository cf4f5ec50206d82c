#include "kernels/angles.hpp"

#include <numbers>

namespace qhl {

Angles::Angles(const Program& program) : system(program.system) {
  // A learned time offset differs between particles, and angles_of() adds it.
  const double offset = system->time_offset.value / std::numbers::pi;
  const double duration = program.time / std::numbers::pi + offset;
  const std::vector<double>& inversion = program.inversion;
  for (const PauliTerm& term : system->terms) {
    const std::size_t first = shares.size();
    for (const auto& [row, weight] : term.shares) {
      const double centre = row < inversion.size() ? inversion[row] : 0;
      shares.push_back({row, centre, weight * duration});
    }
    const double left = inversion.empty() ? term.fixed * duration : term.at(inversion) * offset;
    terms.push_back({left, first, shares.size()});
  }
}

}  // namespace qhl
