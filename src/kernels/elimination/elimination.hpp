#pragma once

#include "kernels/angles.hpp"

namespace qhl {

/// Z-type terms on a narrow graph, such as a ring or a ladder, with product states. Null if a term
/// is not diagonal or the graph is too wide.
///
/// It sums over basis states one qubit at a time, and holds a table over the "open" qubits only:
/// O(n 2^width). Readout errors and unmeasured qubits need the density matrix, at O(n 4^width).
std::unique_ptr<Kernel> make_elimination_kernel(const System& system);

/// Opens a qubit, applies the terms that are now complete, and sums out the qubits that are done.
/// A qubit's place is its position among the open ones, oldest first.
struct EliminationStep {
  struct Coupling {
    std::size_t term;
    std::size_t places;  ///< A bit for each of the term's qubits.
  };
  int qubit;
  std::vector<Coupling> couplings;
  std::vector<std::size_t> closed_places;  ///< Highest first.
};

struct EliminationPlan {
  /// <bit|z><z|initial> for z = 0 and 1, where the bit is in the qubit's measured basis.
  struct Overlap {
    std::array<std::array<Complex, 2>, 2> by_bit;
    int position;  ///< In an outcome; -1 if the qubit is not measured.
  };
  const std::vector<EliminationStep>* steps;
  std::size_t width;
  Angles angles;
  std::vector<Overlap> overlaps;  ///< By qubit.
  Outcomes outcomes;
  bool echo;
  bool density;
};

}  // namespace qhl
