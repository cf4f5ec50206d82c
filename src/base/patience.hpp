#pragma once

#include <functional>
#include <string_view>

#include "base/error.hpp"

namespace qhl {

/// Ends the message of the error that Patience throws.
inline constexpr std::string_view kWorkAbandoned = "the work was abandoned";

/// Lets a long computation be given up when the run is asked to stop. The computation must change
/// no state, so that a resumed run does it again and gets the same bits.
struct Patience {
  std::function<bool()> exhausted;  ///< Empty for a run that is never stopped.

  /// Throws if it is exhausted. Ranks may differ in that, so call it within Communicator::agree.
  void check() const {
    if (exhausted && exhausted()) fail(Fault::io, "{}", kWorkAbandoned);
  }
};

}  // namespace qhl
