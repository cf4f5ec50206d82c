#pragma once

#include "kernels/angles.hpp"
#include "kernels/detector.hpp"

namespace qhl {

/// Any Z-type terms, states and measurements, at O(2^n). Null if a term is not diagonal or the
/// system is too large.
///
/// One sine and cosine per term; the phases of all basis states then follow by multiplication,
/// doubling their number with each bit.
std::unique_ptr<Kernel> make_diagonal_kernel(const System& system);

/// The terms, arranged by the bits of a state index.
struct DiagonalStructure {
  struct Pair {
    std::size_t lower_bit;
    std::size_t term;
  };
  struct Bit {
    std::vector<std::size_t> terms;  ///< With one or two factors, of which this bit is one.
    std::vector<Pair> pairs;         ///< With a lower bit, in ascending order.
  };
  struct Wide {
    std::size_t term;
    std::size_t mask;
  };
  std::vector<Bit> bits;
  std::vector<Wide> wide;  ///< With three or more factors.
  bool even = true;        ///< Flipping all bits changes no phase, so half of them are enough.
};

struct DiagonalPlan {
  const DiagonalStructure* structure;
  Angles angles;
  Detector detector;
  Amplitudes initial;  ///< Empty where the detector's bras have absorbed it.
  bool rough = false;  ///< Single precision, for a detector of one bra.
};

}  // namespace qhl
