#pragma once

#include "design/designer.hpp"
#include "terms/tally.hpp"

namespace qhl {

/// The terms that a certificate has yet to bound.
struct OpenTerms {
  std::span<const Term> terms;
  std::span<const Record> records;  ///< So far, up to
  double latest;                    ///< a linear_time().
  double limit;                     ///< Of their sizes,
  double deviations;                ///< and by how many standard deviations it must be excluded.
};

/// Up to this time, each of the terms acts about linearly at a size of `limit`.
double linear_time(std::span<const Term> terms, double limit);

/// Of some random experiments that the options allow, the one that does most to bound the terms,
/// with as many shots as that takes. Nothing if none can show any of them. Collective.
std::optional<Experiment> design_term_probe(const DesignContext& context, const OpenTerms& open);

}  // namespace qhl
