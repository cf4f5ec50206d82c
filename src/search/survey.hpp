#pragma once

#include <functional>

#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Goes on along a survey's lines (see lines_of) and lists their crests, a batch at a time, until
/// it is done or `pause` says so. Not collective.
///
/// At a wrong frequency the best fit has as much noise as the prior allows, which may hide the
/// right one. So a survey that `sharpens` first takes, from a batch of trials, the noise that fits
/// worst.
void scan(Landscape& landscape, Survey& survey, const std::function<bool()>& pause);

struct Prospects {
  std::vector<Position> starts;
  bool cut_short = false;  ///< More crests might be as high as the best.
};

/// The crests to climb from: all that might be as high as the best, up to `most`, and the highest
/// others to make up `fewest`. Those beside a peak that the island knows are left out.
Prospects prospects_of(Landscape& landscape, const Survey& survey, std::span<const Peak> peaks,
                       std::size_t fewest, std::size_t most);

}  // namespace qhl
