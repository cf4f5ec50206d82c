#include "base/version.hpp"

namespace qhl {

std::string version() { return QHL_VERSION; }

}  // namespace qhl
