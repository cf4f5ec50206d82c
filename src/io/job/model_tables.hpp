#pragma once

#include "io/job/names.hpp"

namespace qhl {

/// Reads [model], [states], [prior] and [noise], what [device] says of a simulated one, and the
/// tables that use their names: [discover] and [derived].
void read_model(const Value& root, JobSpec& job);

/// A number, or a table such as { uniform = [0, 1] }.
Marginal read_marginal(const Value& value);

}  // namespace qhl
