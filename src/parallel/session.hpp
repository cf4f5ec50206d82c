#pragma once

#include "parallel/communicator.hpp"

// What is built either from parallel/mpi, or without MPI from parallel/alone.
namespace qhl {

/// MPI for the lifetime of a program. A single rank leaves MPI alone, which starts faster.
class Session {
 public:
  /// Refuses a launcher whose ranks cannot reach each other.
  Session();
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  [[nodiscard]] const Communicator& world() const { return world_; }
  /// Whether every rank makes this call within the time. It tells a failure that all ranks share
  /// from one that would leave the others waiting.
  [[nodiscard]] bool all_arrive(double seconds) const;
  /// Ends every rank. Not collective.
  [[noreturn]] void abort(int code) const;

 private:
  [[maybe_unused]] bool started_ = false;
  Communicator world_;
};

/// What MPI_Get_library_version says; empty without MPI.
std::string mpi_library();

/// A duplicate of a group that another language has made, by its Fortran handle. Collective.
Communicator join_group(int handle);

}  // namespace qhl
