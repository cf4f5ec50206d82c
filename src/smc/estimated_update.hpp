#pragma once

#include "smc/population.hpp"

namespace qhl {

/// When all or nearly all estimates are zero, the shots are doubled up to this multiple.
inline constexpr std::uint64_t kMostEffort = 1024;

/// Hands `use` estimates of the incoming record's likelihood if it is a single shot, and else of
/// its log-likelihood. It tries again with more shots while too many are zero or `use` returns
/// false, and in the end throws Fault::impossible_data. Collective.
void update_by_estimates(Population& population,
                         const std::function<bool(const BlockFunction&)>& use);

}  // namespace qhl
