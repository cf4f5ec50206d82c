#pragma once

#include <string_view>
#include <vector>

// The syntax that waveforms and lists of pulses share.
namespace qhl::data {

/// A time and what happens then, as they are written.
struct TimedItem {
  std::string_view time;
  std::string_view value;
};

/// Whether a cell is meant as a list, and not as a single number.
bool is_timed_list(std::string_view cell);

/// Splits `0:0 0.05:12.5`, or the same as JSON or Python write it: `[[0, 0], [0.05, 12.5]]`. It
/// stops one item past `most`. Refuses any other text, and shows `example` as the right form.
std::vector<TimedItem> split_timed_list(std::string_view cell, std::size_t most,
                                        std::string_view example);

/// Whether a cell is one item like 1:15, which is also how a spreadsheet shows 0:75.
bool looks_like_clock(std::string_view cell);

}  // namespace qhl::data
