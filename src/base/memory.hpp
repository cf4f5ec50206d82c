#pragma once

namespace qhl {

/// The memory of this machine, or the limit on this process's control group if that is lower.
double available_memory();

}  // namespace qhl
