#pragma once

#include "io/data_file.hpp"
#include "job/job_spec.hpp"

// What the job's simulated device would give.
namespace qhl {

/// CSV with the probability of each outcome of each row of the plan. Not collective.
std::string predict_probabilities(const JobSpec& job, const Plan& plan, bool qiskit_order);

/// A data file of simulated counts, with so many shots for each setting of the plan. Not
/// collective.
std::string predict_counts(const JobSpec& job, const Plan& plan, std::uint64_t shots,
                           bool qiskit_order);

/// The Bayes risk of one shot of the job's experiment, from its prior. Collective.
RiskCurve predict_risk(const JobSpec& job, const Communicator& ranks);

}  // namespace qhl
