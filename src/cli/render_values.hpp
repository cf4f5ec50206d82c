#pragma once

#include "job/summary.hpp"

// The parts of a readable summary that list values. Each is empty where it does not apply.
namespace qhl::cli {

std::string parameter_table(const Summary& summary);
std::string derived_table(const Summary& summary);
/// The suspects of a bad fit, and what `discover` has found and excluded.
std::string render_terms(const Summary& summary);
/// The loosest limits, and the terms that have none.
std::string render_limits(const std::vector<ExcludedTerm>& excluded);

}  // namespace qhl::cli
