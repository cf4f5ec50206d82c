// The vector code of Detector. Compiled once per instruction set.
#if defined(QHL_LIKELIHOOD_DETECTOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_LIKELIHOOD_DETECTOR_INL
#undef QHL_LIKELIHOOD_DETECTOR_INL
#else
#define QHL_LIKELIHOOD_DETECTOR_INL
#endif

#include "likelihood/detector.hpp"
#include "likelihood/hypotheses-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

HWY_INLINE ComplexVec project(const Detector& detector, std::size_t index, const double* state) {
  const std::size_t size = detector.size;
  const Complex* bra = detector.bras.data() + index * size;
  ComplexVec sum = all(0, 0);
  ComplexVec other = all(0, 0);
  if (detector.real_bras && size % 2 == 0) {
    for (std::size_t z = 0; z < size; z += 2) {
      sum = times_plus(load_at(state, z), all(bra[z].real()), sum);
      other = times_plus(load_at(state, z + 1), all(bra[z + 1].real()), other);
    }
    return plus(sum, other);
  }
  for (std::size_t z = 0; z < size; ++z) {
    sum = times_plus(load_at(state, z), all(bra[z].real()), sum);
    other = times_plus(load_at(state, z), all(bra[z].imag()), other);
  }
  return {sum.re - other.im, sum.im + other.re};
}

/// Leaves out a factor of 1/sqrt(2).
HWY_INLINE void rotate_qubit(Detector::Rotation rotation, std::size_t size, double* state) {
  for (std::size_t base = 0; base < size; base += 2 * rotation.bit) {
    for (std::size_t z = base; z < base + rotation.bit; ++z) {
      const ComplexVec zero = load_at(state, z);
      ComplexVec one = load_at(state, z + rotation.bit);
      if (rotation.from_y) one = {one.im, hn::Neg(one.re)};
      store_at(plus(zero, one), state, z);
      store_at(minus(zero, one), state, z + rotation.bit);
    }
  }
}

HWY_INLINE void misread_bins(const Readout& readout, std::size_t count, double* bins) {
  for (std::size_t bit = 1; bit < count; bit *= 2) {
    for (std::size_t base = 0; base < count; base += 2 * bit) {
      for (std::size_t k = base; k < base + bit; ++k) {
        const Vec zero = load(bins + k * kLanes);
        const Vec one = load(bins + (k + bit) * kLanes);
        store(readout.read(false, zero, one), bins + k * kLanes);
        store(readout.read(true, zero, one), bins + (k + bit) * kLanes);
      }
    }
  }
}

/// Measures the state of the hypotheses from `lane` on, and may overwrite it. `bins` is scratch
/// space for detector.bins vectors.
HWY_INLINE void detect(const Detector& detector, const Batch& batch, std::size_t lane,
                       double* state, double* bins, Output out) {
  // Below this a probability is the square of a rounding error: the outcome is impossible.
  constexpr double kRounding = 1e-27;
  for (std::size_t k = 0; k < detector.bins; ++k) store(all(0), bins + k * kLanes);
  double scale = 1;
  for (const Detector::Rotation rotation : detector.rotations) {
    rotate_qubit(rotation, detector.size, state);
    scale /= 2;
  }
  for (std::size_t k = 0; k < detector.bin_of.size(); ++k) {
    double* bin = bins + detector.bin_of[k] * kLanes;
    const ComplexVec amplitude =
        detector.projects ? project(detector, k, state) : load_at(state, k);
    store(hn::MulAdd(norm(amplitude), all(scale), load(bin)), bin);
  }
  const Readout readout(*detector.noise, batch.rows + lane);
  if (!detector.echo.empty()) return write_echo(load(bins), readout, detector.echo, out, lane);
  if (detector.noise->misreads()) misread_bins(readout, detector.bins, bins);
  for (std::size_t k = 0; k < detector.picks.size(); ++k) {
    const Vec probability = load(bins + detector.picks[k] * kLanes);
    store(hn::IfThenZeroElse(probability < all(kRounding), probability), out.row(k) + lane);
  }
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
