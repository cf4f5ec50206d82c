#include "parallel/session.hpp"

#include <cstdlib>

#include "base/error.hpp"
#include "parallel/launcher.hpp"

namespace qhl {

Session::Session() {
  if (ranks_launched() > 1) {
    refuse(
        "this qhl was built without MPI, so each rank would run on its own; set QHL_ALONE=1 if "
        "that is meant");
  }
}

Session::~Session() = default;

bool Session::all_arrive(double /*seconds*/) const { return true; }

void Session::abort(int code) const { std::_Exit(code); }

std::string mpi_library() { return ""; }

Communicator join_group(int /*handle*/) { refuse("this qhl was built without MPI"); }

}  // namespace qhl
