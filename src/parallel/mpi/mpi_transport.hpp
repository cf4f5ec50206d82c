#pragma once

#include <mpi.h>

#include "parallel/communicator.hpp"

namespace qhl {

/// A private duplicate of `group`, whose failures are exceptions. Collective.
Communicator duplicate(MPI_Comm group);

/// Throws std::runtime_error unless an MPI call has succeeded.
void check_mpi(int code, const char* routine);

}  // namespace qhl
