#pragma once

#include "kernels/detector.hpp"

namespace qhl {

/// Any terms on up to 20 qubits, at short times. Null if the system is larger.
///
/// It expands exp(-iHt) in Chebyshev polynomials of H (Tal-Ezer and Kosloff, 1984) and never forms
/// a matrix: O(terms 2^n |H| t).
std::unique_ptr<Kernel> make_chebyshev_kernel(const System& system);

/// The largest |H| t that the kernel accepts, with |H| the program's norm.
inline constexpr double kLongestChebyshev = 1e4;

struct ChebyshevPlan {
  const System* system;
  std::vector<PauliMasks> masks;  ///< By term.
  Amplitudes initial;
  double time;
  /// Coefficient times duration by term, for a second evolution; empty if there is none.
  std::vector<double> undo;
  Detector detector;
};

}  // namespace qhl
