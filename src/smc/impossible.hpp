#pragma once

#include "base/error.hpp"
#include "smc/population.hpp"

// Data that no particle can explain. Both throw Fault::impossible_data.
namespace qhl {

/// `why` completes "the outcome 01 at time 2".
[[noreturn]] void report_impossible(const Record& record, const std::string& outcome,
                                    std::string_view why);

/// Finds the outcome to blame among the incoming records, by exact likelihoods. Collective.
[[noreturn]] void report_impossible(Population& population);

}  // namespace qhl
