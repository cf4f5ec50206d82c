#pragma once

#include <span>

#include "search/state.hpp"

// The list of peaks, heaviest first, and what it says of the search.
namespace qhl {

/// Whether a point is within so many of a peak's standard deviations, in all directions together.
[[nodiscard]] bool is_within(double deviations, const Position& point, const Peak& peak);
/// Adds a peak, or credits its finders and hits to the same one in the list. Then call settle().
void enter(std::vector<Peak>& peaks, Peak found);
/// Sorts the list, and keeps those that matter and each island's best. Returns false if too many
/// matter to keep them.
[[nodiscard]] bool settle(std::vector<Peak>& peaks);
/// The first peaks, which may hold a share of the posterior that matters.
[[nodiscard]] std::span<const Peak> significant(std::span<const Peak> peaks);
/// The places of the peaks that an island has found.
[[nodiscard]] std::vector<std::size_t> found_by(std::span<const Peak> peaks, std::size_t island);

/// Of the significant peaks.
struct Census {
  /// The share of the mass in peaks that fewer than three islands have found. It stands for the
  /// mass in those that none has.
  double unconfirmed = 0;
  double hits = 0;   ///< By starts from the prior.
  double count = 0;  ///< Their effective number.
  /// About the share of the prior that they fill.
  double volume = 0;
};
[[nodiscard]] Census census_of(std::span<const Peak> peaks);

}  // namespace qhl
