#pragma once

#include <cstddef>
#include <vector>

namespace qhl {

/// The variables that take part in a combination whose variance is below `limit`, once each has
/// been scaled to a variance of 1. `covariance` is row-major. Ascending.
std::vector<std::size_t> in_narrow_combinations(const std::vector<double>& covariance,
                                                std::size_t size, double limit);

}  // namespace qhl
