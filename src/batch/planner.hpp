#pragma once

#include "design/designer.hpp"
#include "smc/modes.hpp"

namespace qhl {

/// Experiments that are measured together, with nothing learned in between.
struct PlannedBatch {
  std::vector<Experiment> experiments;      ///< Any first few of them are a good batch too.
  std::vector<double> expected_std{};       ///< By parameter, as are the next two.
  std::vector<std::size_t> undetermined{};  ///< No experiment that the job allows determines them.
  std::vector<std::size_t> aliased{};       ///< This batch leaves their sign or their mode open.
};

/// Whether plan_batch() can list the outcomes, and afford the parameters.
bool can_plan_batch(const DesignContext& context);

/// Adds the experiment that lowers the goal's variance most for its cost, again and again. It then
/// proposes others near those that it chose, and chooses anew. Collective.
PlannedBatch plan_batch(const DesignContext& context, std::span<const Mode> modes,
                        std::size_t count);

}  // namespace qhl
