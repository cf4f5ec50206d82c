#pragma once

#include "job/summary.hpp"
#include "workflow/inquiry.hpp"
#include "workflow/observer.hpp"

// What a run reports, at its end and on its way.
namespace qhl {

/// `interruption` is the stop reason of a run that has not ended. Collective.
Summary summarise(const Inquiry& inquiry, StopReason interruption = StopReason::none);

/// Not collective.
Progress progress_of(const Inquiry& inquiry);

}  // namespace qhl
