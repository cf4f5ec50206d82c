#pragma once

#include "kernels/dense/sectors.hpp"
#include "kernels/detector.hpp"

namespace qhl {

/// Any terms on a few qubits, at any time. Null if a conserved block is too large.
///
/// It diagonalises each block of H that the initial state reaches, and keeps the result in the
/// batch's Spectra. The inversion is part of the detector, so it costs nothing per particle.
std::unique_ptr<Kernel> make_dense_kernel(const System& system);

struct DensePlan {
  struct Part {
    std::size_t sector;
    Amplitudes initial;
  };
  const Sectors* sectors;
  std::vector<double> times;
  std::size_t rows;         ///< Of each time.
  std::vector<Part> parts;  ///< The detector sees their amplitudes one after the other.
  Detector detector;
};

void evaluate_dense(const DensePlan& plan, const Batch& batch, Output out);

}  // namespace qhl
