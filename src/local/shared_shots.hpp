#pragma once

#include <span>

#include "model/experiment.hpp"

namespace qhl {

/// Records whose outcomes come from the same shots. Shots that look alike are one slot.
struct ShotGroup {
  struct Member {
    const Record* record;
    std::vector<const std::string*> outcomes;  ///< By slot.
  };
  std::vector<double> shots;  ///< By slot.
  std::vector<Member> members;
};

/// Each record with marginals is in one group, and most are alone in it. Marginal tables of one
/// setting count as the same shots if they overlap, and have exactly the same counts where they do.
/// Their outcomes are then paired so as to agree there, and otherwise at random.
std::vector<ShotGroup> shot_groups(std::span<const Record> records);

}  // namespace qhl
