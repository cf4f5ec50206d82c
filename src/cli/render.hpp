#pragma once

#include <string>

#include "io/json.hpp"

// Reports as text for people.
namespace qhl::cli {

std::string render(const Summary& summary);
std::string render(const StudySummary& summary);
std::string render(const PlanReport& plan);
std::string render(const RiskCurve& curve);
std::string render(const Comparison& comparison);
std::string render(const CheckReport& report);

/// "0.3 s", "4 min 10 s", "2 h 05 min".
std::string readable_duration(double seconds);

}  // namespace qhl::cli
