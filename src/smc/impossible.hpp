#pragma once

#include "base/error.hpp"
#include "smc/population.hpp"

// Data that no particle can explain. They are a Fault::impossible_data.
namespace qhl {

/// `why` completes "the outcome 01 at time 2".
[[noreturn]] void report_impossible(const Record& record, const std::string& outcome,
                                    std::string_view why);

/// Finds the outcome to blame among the incoming records, by exact likelihoods. If the
/// cause is a likelihood that is not a number, it refuses the model instead. Collective.
[[noreturn]] void report_impossible(Population& population);

}  // namespace qhl
