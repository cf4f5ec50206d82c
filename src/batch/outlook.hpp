#pragma once

#include "design/designer.hpp"
#include "smc/draws.hpp"
#include "smc/modes.hpp"

namespace qhl {

/// The posterior as a planner sees it: a few hypotheses with the local width around each, and pairs
/// of hypotheses far apart that only the right experiments can tell from each other.
struct Outlook {
  /// A draw from the posterior. Its coordinates are those of a Space: the free parameters, or their
  /// logarithms under a log-uniform prior.
  struct Anchor {
    std::vector<double> x;
    std::vector<double> stretch;     ///< The derivative of each free parameter by its coordinate.
    std::vector<double> covariance;  ///< Of its mode, in those coordinates.
  };
  /// The centres of two modes, or a hypothesis and its image with other signs.
  struct Rivalry {
    std::array<std::size_t, 2> points;
    bool of_modes;
    std::vector<double> variance;  ///< By free parameter: what it adds while they are not parted.
  };

  /// `modes` are heaviest first. Collective.
  Outlook(const DesignContext& context, std::span<const Mode> modes);

  std::vector<Anchor> anchors;
  std::vector<Rivalry> rivalries;
  /// One block of draws from the posterior, and then the points of the rivalries.
  Draws points;
  std::vector<std::size_t> mode_of_draw;  ///< For that block.
  std::vector<double> widths;             ///< By parameter, within the heaviest mode.
};

}  // namespace qhl
