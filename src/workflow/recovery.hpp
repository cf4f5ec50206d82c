#pragma once

#include "workflow/inquiry.hpp"

namespace qhl {

/// Watches a run for being lost: settled on a wrong mode, so that the outcomes keep surprising it.
/// So do those of a wrong model, which no recovery helps; hence recoveries are few, with growing
/// pauses. What it remembers is in the RunState.
class Recovery {
 public:
  explicit Recovery(Inquiry& inquiry) : inquiry_(&inquiry) {}

  /// Whether it has started the sampler over. Call it while no data are pending. Collective.
  bool restart_if_lost();

 private:
  [[nodiscard]] std::optional<FitTest> examine() const;
  [[nodiscard]] bool may_restart() const;

  Inquiry* inquiry_;
};

}  // namespace qhl
