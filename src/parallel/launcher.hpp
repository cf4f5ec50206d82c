#pragma once

#include <optional>

namespace qhl {

/// What the environment tells of the program that has started this one. Not collective.
/// Nothing if this process is on its own; else the fewest ranks that there should be.
std::optional<int> ranks_launched();

}  // namespace qhl
