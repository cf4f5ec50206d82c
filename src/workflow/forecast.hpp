#pragma once

#include "io/data_file.hpp"
#include "io/result_file.hpp"

namespace qhl {

/// For `qhl predict --from`: a CSV table of the plan's outcomes, with the posterior mean of each
/// probability, and its central 95% as `low` and `high`. Empty on all ranks but 0. Collective.
std::string forecast_from(const ResultFile& run, const Plan& plan, bool qiskit_order,
                          const Communicator& ranks);

}  // namespace qhl
