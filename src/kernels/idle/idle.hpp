#pragma once

#include <memory>

#include "kernels/kernel.hpp"

namespace qhl {

/// Qubits measured in X or Y. Their 30,000 patterns take about a millisecond a particle for a few
/// outcomes.
inline constexpr std::size_t kMostCoherences = 10;

/// Z and ZZ terms with T1, T2, Pauli pulses, product states and Z-type `before` and `after`, in
/// closed form at any size. Null for other systems.
///
/// An outcome's probability is a sum over "patterns", which make each qubit that is measured in X
/// or Y a coherence rho_01, a coherence rho_10, or a population. Coherences do not feel each other.
/// Each of their neighbours relaxes on its own while it shifts their phase, which gives one factor
/// a neighbour. The cost is 3^m / 2 patterns for m such qubits, whatever the size of the device.
std::unique_ptr<Kernel> make_idle_kernel(const System& system);

/// A program as the vector code needs it. Only measured qubits and their neighbours appear.
struct IdlePlan {
  /// A stretch between pulses; or an instant unitary, which is a stretch of length 1.
  struct Leg {
    double begin;
    double end;
    bool noisy;  ///< Part of the device's own evolution, and so cut off at its end.
  };
  /// A Z or ZZ term during a leg.
  struct Rotation {
    std::size_t leg;
    Affine coefficient;
  };
  struct Site {
    int qubit;
    char basis;
    char label;               ///< Of its prepared state.
    Affine relaxation;        ///< 1 / T1
    Affine decoherence;       ///< 1 / T2
    std::vector<char> flips;  ///< By leg: whether a pulse exchanges 0 and 1 after it.
  };
  /// The element rho_01 of a site, as it is when measured.
  struct Coherence {
    std::size_t site;
    Complex start;              ///< With the signs from pulses and the measurement's own factor.
    std::vector<double> signs;  ///< By leg: +1 while it is rho_01, and -1 while it is rho_10.
    std::vector<Rotation> fields;
    std::vector<const Jitter*> jitters;
  };
  /// The populations of a site, beside some coherences.
  struct Neighbour {
    struct Shift {
      std::size_t coupling;
      double sign;
    };
    std::size_t site;
    std::vector<Shift> shifts;  ///< In the order of their legs.
  };

  const System* system;
  double time;
  std::vector<Leg> legs;
  std::vector<Site> sites;
  std::vector<Rotation> couplings;
  /// Each factor is a pair of complex numbers, for reading 0 and 1. Coherence c gives the factors
  /// 2c and, conjugated, 2c + 1; those of the neighbours follow.
  std::vector<Coherence> coherences;
  std::vector<Neighbour> neighbours;
  /// The factors of the measured qubits in order, then those of unmeasured neighbours. The first
  /// pattern has no coherence; each other one stands for its conjugate too.
  std::vector<std::vector<std::size_t>> patterns;
  Outcomes outcomes;
  std::vector<std::size_t> shared_bits;  ///< By outcome: how many it shares with the one before.
};

void evaluate_idle(const IdlePlan& plan, const Batch& batch, Output out);

}  // namespace qhl
