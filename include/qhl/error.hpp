#pragma once

#include <stdexcept>
#include <string>

namespace qhl {

/// What went wrong. Each value is the exit code of the command-line tool.
enum class Fault {
  bad_input = 2,         ///< A wrong job, data file or option.
  impossible_data = 65,  ///< No hypothesis of the model can produce a recorded outcome.
  internal = 70,         ///< A defect in qhl.
  io = 74,               ///< A file or a device failed.
};

/// The library's exception. A collective call throws it on every rank.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  [[nodiscard]] Fault fault() const noexcept { return fault_; }

 private:
  Fault fault_;
};

}  // namespace qhl
