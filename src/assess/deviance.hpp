#pragma once

#include <cstdint>
#include <span>

// The deviance of a record, 2 sum n log(n / expected n) over its outcomes, and its law.
namespace qhl {

/// One outcome's term of the sum.
double deviance_term(std::uint64_t count, std::uint64_t shots, double probability);

/// The first three cumulants of a record's deviance.
struct DevianceLaw {
  double mean = 0;
  double variance = 0;
  double third = 0;
  /// The chance that a shot shares its outcome with another shot of the record.
  double crowding = 0;
};

/// For a multinomial draw with the given probabilities, without random numbers. The mean is exact,
/// and the variance good to about a percent. So is the third cumulant for two outcomes; for more it
/// is good to a few tens of percent where the counts are small.
DevianceLaw deviance_law(std::span<const double> chances, std::uint64_t shots);

}  // namespace qhl
