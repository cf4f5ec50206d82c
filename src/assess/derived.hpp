#pragma once

#include <array>
#include <optional>
#include <string>

#include "model/expression.hpp"
#include "smc/moments.hpp"

// Functions of the parameters, and the ranges that a certificate asks of them. All calls are
// collective.
namespace qhl {

struct Derived {
  std::string name;
  Expression formula;  ///< Of parameters alone.
};

struct DerivedValue {
  double mean = 0;
  double std = 0;
  std::array<double, 2> interval{};  ///< The central 95%.
};

/// By formula; nothing for one that is not finite for every particle.
std::vector<std::optional<DerivedValue>> derived_values(const Cloud& cloud,
                                                        std::span<const Derived> derived);

/// An entry of `certify.require`.
struct RequiredRange : Derived {
  Interval range;  ///< Either end may be infinite.
};

/// Fills a row for each range with 1 for the particles of a block that are within it, and else 0.
void mark_within(const Cloud& cloud, std::size_t block, std::span<const RequiredRange> ranges,
                 double* rows);

}  // namespace qhl
