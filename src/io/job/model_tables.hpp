#pragma once

#include "io/job/names.hpp"

namespace qhl {

/// Reads [model], [states], [prior] and [noise]; and into `device`, what [device] says of a
/// simulated one.
Model read_model(const Value& root, DeviceOptions& device);

/// A number, or a table such as { uniform = [0, 1] }.
Marginal read_marginal(const Value& value);

}  // namespace qhl
