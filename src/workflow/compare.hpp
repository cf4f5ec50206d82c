#pragma once

#include "job/summary.hpp"

namespace qhl {

/// Bayes factors between finished runs, which must hold the same measurements. Collective.
Comparison compare_runs(const std::vector<std::string>& paths, const Communicator& ranks);

}  // namespace qhl
