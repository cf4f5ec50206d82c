#pragma once

#include "io/job/generator_tables.hpp"
#include "io/job/noise_table.hpp"

// The tables that ask about a model without changing it.
namespace qhl {

/// [discover], and what its defaults need.
CandidateOptions read_candidates(const Value& root, const NoiseTerms& noise,
                                 const FrequencyUnit& unit, Scope& scope);

/// [derived]
std::vector<Derived> read_derived(const Value& root, const Scope& scope);

/// `certify.require`
std::vector<RequiredRange> read_required_ranges(const Value& table, const JobSpec& job);

}  // namespace qhl
