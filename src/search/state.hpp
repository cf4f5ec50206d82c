#pragma once

#include <cstdint>
#include <vector>

#include "search/space.hpp"

// What a search keeps between its steps. All numbers are finite, so that they can be saved.
namespace qhl {

/// Searches that share no starts and no findings, whatever the number of ranks.
inline constexpr std::size_t kIslands = 4;
/// Stands for the logarithm of 0.
inline constexpr double kNoHeight = -1e300;

/// One normal law of a mixture, in the coordinates of a Space.
struct Component {
  double weight = 0;
  Position centre;
  std::vector<double> covariance;  ///< Row-major.
};

/// A local maximum of the posterior.
struct Peak {
  Position point;
  std::vector<double> precision;  ///< The inverse covariance of its normal approximation.
  std::vector<double> deviation;  ///< The roots of that covariance's diagonal.
  double log_likelihood = 0;
  double height = 0;             ///< With the prior and its barrier.
  double log_mass = 0;           ///< By Laplace's method, up to a constant.
  std::uint64_t finders = 0;     ///< A bit for each island that has found it,
  std::uint64_t surveyors = 0;   ///< for each that has scanned from it,
  std::uint64_t unfinished = 0;  ///< and for each that saw more crests than it could climb.
  std::uint64_t hits = 0;        ///< Starts from the prior that ended here.
  /// A mixture that covers it, even where it bends or is flat; empty until it is sounded.
  std::vector<Component> cover;
  bool ridge = false;       ///< It bends, and the data hardly limit its length.
  bool asymmetric = false;  ///< A supposed mirror is none here.
};

/// One start on its way up.
struct Climber {
  Position point;
  double damping = 0;    ///< Over the stage's shots.
  bool resting = false;  ///< It has gained what it can at this stage.
  /// Set when it rests at the exact stage, unless the data are impossible there.
  std::vector<double> precision;
  double log_likelihood = kNoHeight;
};

/// Climbers that go through the stages together, and fill a batch.
struct Squad {
  std::uint64_t island = 0;
  bool from_prior = false;
  std::uint64_t stage = 0;
  std::uint64_t iterations = 0;  ///< At this stage.
  std::vector<Climber> climbers;
};

/// A local maximum along a line.
struct Crest {
  Position point;
  double value = 0;  ///< Interpolated; of the blurred log-likelihood.
  double bend = 0;   ///< Minus the second difference on the grid.
};

/// Scans along lines through one point.
struct Survey {
  std::uint64_t island = 0;
  std::uint64_t seed = 0;
  Position origin;
  std::vector<double> precision;  ///< At the origin.
  bool sharpens = false;          ///< The origin's noise is yet to be replaced; see survey.hpp.
  std::uint64_t most_points = 0;  ///< On all lines together.
  std::uint64_t cursor = 0;       ///< The points done.
  bool done = false;
  double origin_value = 0;
  std::vector<Crest> crests;
};

/// The state of a Search, the same on every rank.
struct SearchState {
  bool begun = false;
  std::vector<std::size_t> mirrors;
  std::uint64_t generation = 0;  ///< Of starts from the prior.
  std::uint64_t phase = 0;       ///< Counts the sets of tasks, and keys their random numbers.
  std::vector<std::uint64_t> surveys_made;  ///< By island, in this generation.
  std::uint64_t operations = 0;             ///< Spent so far; see Effort.
  std::vector<Peak> peaks;                  ///< Heaviest first.
  bool crowded = false;                     ///< Peaks that matter were dropped, for being too many.
  /// The tasks of this phase.
  std::vector<Squad> squads;
  std::vector<Survey> surveys;
  std::vector<Peak> soundings;
  bool done = false;
  bool agreed = false;  ///< The islands found the same peaks.
};

}  // namespace qhl
