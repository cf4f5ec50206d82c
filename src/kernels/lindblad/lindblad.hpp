#pragma once

#include "kernels/stepping/stepping.hpp"

namespace qhl {

inline constexpr int kMostOpenQubits = 7;

/// Any terms, jumps, waveforms, pulses and preparation errors. Null if the system is too large.
///
/// A state is the list of the expectations of Pauli strings, which are real, and only those that
/// can reach the measured ones are kept. A label is a string's flips times 2^n plus its signs, as
/// in PauliMasks. A Reading's table has the place of each product of measured Paulis.
std::unique_ptr<Kernel> make_lindblad_kernel(const System& system);

void evaluate_lindblad(const SteppingPlan& plan, Frame& frame, Output out);

}  // namespace qhl
