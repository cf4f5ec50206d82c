#pragma once

#include <cstdint>

#include "kernels/kernel.hpp"

namespace qhl {

/// The measurement stage of the kernels that hold a state vector: from amplitudes to the
/// probabilities of the wanted outcomes, with readout errors.
///
/// It either projects on a list of bras, which suits few outcomes and can absorb the inversion, or
/// rotates the state into the measured basis. Both add squared amplitudes into bins.
struct Detector {
  /// Gives the coefficients whose plain dot product with a kernel's state is the amplitude to find
  /// the system in `ket`.
  using BraOf = std::function<Amplitudes(Amplitudes ket)>;

  static Detector projecting(const Program& program, const Outcomes& outcomes, const BraOf& bra_of);
  /// Not for `echo`.
  static Detector rotating(const Program& program, const Outcomes& outcomes);
  /// How many bras projecting() would take.
  static double bras_needed(const Program& program, double outcomes);

  struct Rotation {
    std::size_t bit;
    bool from_y;
  };

  const System* system = nullptr;
  std::vector<ReadoutError> readout;  ///< By bit of a bin, lowest first; empty without errors.
  std::size_t size = 0;               ///< Amplitudes in the state.
  bool projects = false;
  bool real_bras = true;
  Amplitudes bras;  ///< One after the other.
  std::vector<Rotation> rotations;
  std::vector<std::uint32_t> bin_of;  ///< By bra, or by state index.
  std::size_t bins = 0;
  std::vector<std::uint32_t> picks;  ///< The bin of each wanted outcome.
  Outcomes echo;                     ///< The wanted outcomes of an echo; else empty.
};

}  // namespace qhl
