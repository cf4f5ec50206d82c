#pragma once

#include "kernels/stepping/stepping.hpp"

namespace qhl {

inline constexpr int kMostDrivenQubits = 16;

/// Any terms, waveforms and pulses on a pure state. Null if the system is open or too large.
///
/// It integrates Schroedinger's equation on the basis states that the start can reach. A label is
/// the index of such a state. A Reading's table has the bin of each component if nothing is to be
/// rotated before the measurement, and else that of each of the 2^n states.
std::unique_ptr<Kernel> make_driven_kernel(const System& system);

/// Whether `after` is left to the measurement, which can absorb a rotation of each qubit.
bool absorbs_after(const System& system, const Subspace& space);

void evaluate_driven(const SteppingPlan& plan, Frame& frame, Output out);

}  // namespace qhl
