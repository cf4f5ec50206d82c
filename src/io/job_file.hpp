#pragma once

#include "job/job_spec.hpp"

// Reading and comparing job files.
namespace qhl {

/// From "key=value" on a command line.
Override parse_override(const std::string& assignment);

/// Anything wrong is refused as "FILE:LINE: KEY: the value and the rule". Not collective.
JobSpec read_job(const JobSource& source);

/// `job`, with the seed of `saved` if it names none itself.
JobSpec with_seed_of(const JobSpec& saved, const JobSpec& job);

/// The job with one point of its sweep applied.
JobSpec job_at_point(const JobSpec& job, std::size_t point);

/// Describes the first key in which two jobs differ, other than those that a resumed run may
/// change.
std::optional<std::string> first_difference(const JobSpec& saved, const JobSpec& now);

/// The same for the keys that decide what a posterior means: the model, its noise and its prior.
std::optional<std::string> difference_in_model(const JobSpec& saved, const JobSpec& now);

/// From the system's source of randomness.
std::uint64_t fresh_seed();

}  // namespace qhl
