#pragma once

#include "workflow/inquiry.hpp"

// What the trace of a tracked run shows. If the model is right, no correction of an estimate can be
// foreseen from the earlier ones. No call is collective.
namespace qhl {

/// One parameter's values in the trace's `mean` or `std`.
std::vector<double> path_of(const Trace& trace, const std::vector<double>& column, std::size_t p);

/// The tracked parameters that are corrected the same way again and again, as by too small a step.
std::vector<std::string> lagging(const Inquiry& inquiry);

/// The parameters that are not tracked, and whose estimates have moved by more than their errors.
std::vector<Change> untracked_changes(const Inquiry& inquiry);

/// Where a path was outside its tolerance or required range; empty if none was.
std::string excursion_of(const Inquiry& inquiry, const CertifyOptions& options);

}  // namespace qhl
