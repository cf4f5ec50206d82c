// The vector code of Detector. Compiled once per instruction set.
#if defined(QHL_KERNELS_DETECTOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_DETECTOR_INL
#undef QHL_KERNELS_DETECTOR_INL
#else
#define QHL_KERNELS_DETECTOR_INL
#endif

#include "kernels/detector.hpp"
#include "kernels/hypotheses-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

// The functions here take kWidth vectors of hypotheses at once. Vector v of entry k of a state, or
// of the bins, is at k * kWidth + v.

template <std::size_t kWidth, typename Real>
HWY_INLINE std::array<ComplexLanes<Real>, kWidth> project(const Detector& detector,
                                                          std::size_t index, const Real* state) {
  const TagOf<Real> tag;
  const std::size_t size = detector.size;
  const Complex* bra = detector.bras.data() + index * size;
  std::array<ComplexLanes<Real>, kWidth> sums;
  QHL_EACH(v, kWidth) sums[v] = {hn::Zero(tag), hn::Zero(tag)};
  for (std::size_t z = 0; z < size; ++z) {
    const auto re = hn::Set(tag, static_cast<Real>(bra[z].real()));
    QHL_EACH(v, kWidth) sums[v] = times_plus(load_at(state, z * kWidth + v), re, sums[v]);
    if (detector.real_bras) continue;
    const auto im = hn::Set(tag, static_cast<Real>(bra[z].imag()));
    QHL_EACH(v, kWidth) {
      const auto amplitude = load_at(state, z * kWidth + v);
      sums[v] = {hn::NegMulAdd(amplitude.im, im, sums[v].re),
                 hn::MulAdd(amplitude.re, im, sums[v].im)};
    }
  }
  return sums;
}

/// Acts on pairs of entries `apart` vectors apart. Leaves out a factor of 1/sqrt(2).
HWY_INLINE void rotate_qubit(bool from_y, std::size_t apart, std::size_t vectors, double* state) {
  for (std::size_t base = 0; base < vectors; base += 2 * apart) {
    for (std::size_t k = base; k < base + apart; ++k) {
      const ComplexVec zero = load_at(state, k);
      ComplexVec one = load_at(state, k + apart);
      if (from_y) one = {one.im, hn::Neg(one.re)};
      store_at(plus(zero, one), state, k);
      store_at(minus(zero, one), state, k + apart);
    }
  }
}

/// `errors` are by bit of a bin, and bins are `stride` apart.
HWY_INLINE void misread_bins(const std::vector<ReadoutError>& errors, const double* lanes,
                             std::size_t stride, double* bins) {
  const std::size_t count = std::size_t{1} << errors.size();
  for (std::size_t bit = 1; bit < count; bit *= 2) {
    const Readout readout(errors[std::countr_zero(bit)], lanes);
    for (std::size_t base = 0; base < count; base += 2 * bit) {
      for (std::size_t k = base; k < base + bit; ++k) {
        const Vec zero = load(bins + k * stride);
        const Vec one = load(bins + (k + bit) * stride);
        store(readout.read(false, zero, one), bins + k * stride);
        store(readout.read(true, zero, one), bins + (k + bit) * stride);
      }
    }
  }
}

/// Measures the state of the hypotheses from `lane` on, and may overwrite it. `bins` is scratch
/// space for detector.bins * kWidth vectors.
template <std::size_t kWidth>
HWY_INLINE void detect(const Detector& detector, const Batch& batch, std::size_t lane,
                       double* state, double* bins, Output out) {
  // Below this a probability is the square of a rounding error: the outcome is impossible.
  constexpr double kRounding = 1e-27;
  constexpr std::size_t kStride = kWidth * kLanes;
  for (std::size_t k = 0; k < detector.bins; ++k) {
    QHL_EACH(v, kWidth) store(all(0), bins + k * kStride + v * kLanes);
  }
  double scale = 1;
  for (const Detector::Rotation rotation : detector.rotations) {
    rotate_qubit(rotation.from_y, rotation.bit * kWidth, detector.size * kWidth, state);
    scale /= 2;
  }
  for (std::size_t k = 0; k < detector.bin_of.size(); ++k) {
    std::array<ComplexVec, kWidth> amplitudes;
    if (detector.projects) {
      amplitudes = project<kWidth>(detector, k, state);
    } else {
      QHL_EACH(v, kWidth) amplitudes[v] = load_at(state, k * kWidth + v);
    }
    double* bin = bins + detector.bin_of[k] * kStride;
    QHL_EACH(v, kWidth)
    store(hn::MulAdd(norm(amplitudes[v]), all(scale), load(bin + v * kLanes)), bin + v * kLanes);
  }
  const bool echo = !detector.echo.empty();
  for (std::size_t i = 0; (echo || !detector.readout.empty()) && i < kStride; i += kLanes) {
    const double* lanes = batch.rows + lane + i;
    echo ? write_echo(load(bins + i), Readout(detector.system->readout[0], lanes), detector.echo,
                      out, lane + i)
         : misread_bins(detector.readout, lanes, kStride, bins + i);
  }
  for (std::size_t k = 0; !echo && k < detector.picks.size(); ++k) {
    const double* from = bins + detector.picks[k] * kStride;
    double* to = out.row(k) + lane;
    QHL_EACH(v, kWidth) {
      const Vec probability = load(from + v * kLanes);
      store(hn::IfThenZeroElse(probability < all(kRounding), probability), to + v * kLanes);
    }
  }
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
