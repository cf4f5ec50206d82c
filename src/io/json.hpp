#pragma once

#include <string>

#include "job/run_state.hpp"
#include "job/summary.hpp"

namespace qhl {

/// For the reports of job/summary.hpp, RiskCurve, and SavedState and StudyState.
template <typename T>
std::string to_json(const T& value);
template <typename T>
T from_json(const std::string& text);

}  // namespace qhl
