#include "parallel/session.hpp"

#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "base/error.hpp"
#include "base/stopwatch.hpp"
#include "parallel/launcher.hpp"
#include "parallel/mpi/mpi_transport.hpp"

namespace qhl {

Session::Session() {
  const std::optional<int> launched = ranks_launched();
  if (!launched) return;
  check_mpi(MPI_Init(nullptr, nullptr), "MPI_Init");
  started_ = true;
  world_ = duplicate(MPI_COMM_WORLD);
  if (const int size = world_.size(); size < *launched) {
    world_ = Communicator();
    MPI_Finalize();
    const std::string library = mpi_library();
    refuse(
        "{} ranks were started, but MPI sees {}, so each would run on its own. Use the mpirun of "
        "{}, or srun with the "
        "--mpi option that it needs; or set QHL_ALONE=1 if separate runs are meant",
        *launched, size, library.substr(0, library.find_first_of(",\n")));
  }
}

Session::~Session() {
  world_ = Communicator();
  if (started_) MPI_Finalize();
}

bool Session::all_arrive(double seconds) const {
  if (world_.size() == 1) return true;
  // The engine only uses duplicates of MPI_COMM_WORLD, so this cannot match one of its calls.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  const Stopwatch clock;
  int done = 0;
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0 &&
         clock.seconds() < seconds)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return done != 0;
}

void Session::abort(int code) const {
  if (started_) MPI_Abort(MPI_COMM_WORLD, code);
  std::_Exit(code);
}

std::string mpi_library() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  check_mpi(MPI_Get_library_version(text.data(), &length), "MPI_Get_library_version");
  return text.data();
}

Communicator join_group(int handle) {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (started == 0 || ended != 0) refuse("the MPI that qhl was built with is not running");
  return duplicate(MPI_Comm_f2c(handle));
}

}  // namespace qhl
