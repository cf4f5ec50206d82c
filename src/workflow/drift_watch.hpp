#pragma once

#include "workflow/inquiry.hpp"

// What a run finds of a device's drift, whether it tracks that or takes the device to be steady.
namespace qhl {

/// Whether the order of the measurements is known.
bool has_order(const Inquiry& inquiry);

/// Nothing without an order, or where the test is out of reach. Collective.
std::optional<DriftTest> drift_of(const Inquiry& inquiry, const Findings& findings);

/// Takes the latest record of a tracked run into its test of fit, once it is wholly in. Collective.
void follow_fit(Inquiry& inquiry);

std::vector<std::string> drift_warnings(const Inquiry& inquiry,
                                        const std::optional<DriftTest>& test);

/// Why drift forbids a pass; empty if it does not.
std::string drift_objection(const Inquiry& inquiry, const std::optional<DriftTest>& test);

}  // namespace qhl
