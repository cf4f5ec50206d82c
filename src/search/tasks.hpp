#pragma once

#include "parallel/communicator.hpp"
#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Deals the unfinished tasks over the ranks, works on them for about `seconds`, and tells every
/// rank how far they have come. No result depends on the dealing or on the pauses. Returns whether
/// all are finished. Collective.
bool work_on_tasks(Landscape& landscape, SearchState& state, const Communicator& ranks,
                   double seconds);

}  // namespace qhl
