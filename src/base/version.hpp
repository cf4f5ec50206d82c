#pragma once

#include <string>

namespace qhl {

std::string version();

}  // namespace qhl
