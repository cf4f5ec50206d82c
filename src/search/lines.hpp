#pragma once

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// A row of hypotheses: origin + offset(i) * direction.
struct ScanLine {
  enum class Spacing : std::uint8_t {
    even,       ///< offset(i) = first + i * step
    geometric,  ///< The same, as the logarithm of a factor on one parameter.
    widening,   ///< offset(i) = scale * sinh(first + i * step)
  };
  std::vector<std::pair<std::size_t, double>> direction;  ///< Parameters and their components.
  Spacing spacing = Spacing::even;
  double first = 0;
  double step = 0;
  double scale = 1;
  std::size_t count = 1;

  /// `index` may lie between the points. Parameter p is at x[p * stride], and holds the origin's.
  void move(double index, double* x, std::size_t stride) const;
  /// Whether the origin is within a step.
  [[nodiscard]] bool near_origin(double index) const {
    return count > 1 && std::abs(first + index * step) < step;
  }
};

/// The lines of a survey, which depend on nothing else. They are
///
/// - across the prior along each parameter, with eight points to a fringe, as a periodogram has;
/// - the same along the stiffest directions, which are frequencies, and along the ray that scales
///   the whole Hamiltonian;
/// - close to the origin along the stiffest directions, for a twin across a fringe's extreme;
/// - single points with signs flipped, or with two parameters exchanged.
///
/// Lines that would have more points than the survey may take are cut to a window about the origin.
std::vector<ScanLine> lines_of(Landscape& landscape, const Survey& survey);

/// Whether the Hamiltonian has one free parameter, and a survey of so many points crosses its whole
/// prior finely. It then lists every peak.
bool is_exhaustive(Landscape& landscape, double most_points);

}  // namespace qhl
