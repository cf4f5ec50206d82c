// What every kernel reads from a batch: noise terms, coefficients and angles. Compiled once per
// instruction set.
#if defined(QHL_KERNELS_HYPOTHESES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_HYPOTHESES_INL
#undef QHL_KERNELS_HYPOTHESES_INL
#else
#define QHL_KERNELS_HYPOTHESES_INL
#endif

#include <numbers>

#include "base/vector_math-inl.hpp"
#include "kernels/angles.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

// In these functions `lanes` points at one vector's worth of hypotheses: batch.rows + i.

HWY_INLINE Vec lanes_of(const Scalar& term, const double* lanes) {
  return term.row ? load(lanes + *term.row * kBlock) : all(term.value);
}

HWY_INLINE Vec coefficient_of(const Affine& term, const double* lanes) {
  Vec sum = all(term.fixed);
  for (const auto& [row, weight] : term.shares) {
    sum = hn::MulAdd(load(lanes + row * kBlock), all(weight), sum);
  }
  return sum;
}

/// For kWidth vectors of hypotheses in a row.
template <std::size_t kWidth>
HWY_INLINE std::array<Vec, kWidth> angles_of(const Angles& angles, std::size_t term,
                                             const double* lanes) {
  const Angles::Angle& angle = angles.terms[term];
  std::array<Vec, kWidth> sums;
  QHL_EACH(v, kWidth) sums[v] = all(angle.offset);
  for (std::size_t s = angle.first; s < angle.last; ++s) {
    const Angles::Share& share = angles.shares[s];
    const double* row = lanes + share.row * kBlock;
    QHL_EACH(v, kWidth)
    sums[v] = hn::MulAdd(load(row + v * kLanes) - all(share.centre), all(share.rate), sums[v]);
  }
  const Scalar& offset = angles.system->time_offset;
  if (HWY_LIKELY(!offset.row)) return sums;
  QHL_EACH(v, kWidth) {
    sums[v] = hn::MulAdd(coefficient_of(angles.system->terms[term], lanes + v * kLanes),
                         lanes_of(offset, lanes + v * kLanes) * all(std::numbers::inv_pi), sums[v]);
  }
  return sums;
}

/// The errors of reading one bit.
struct Readout {
  Vec up;    // 0 read as 1
  Vec down;  // 1 read as 0

  HWY_INLINE Readout(const ReadoutError& error, const double* lanes)
      : up(lanes_of(error.up, lanes)), down(lanes_of(error.down, lanes)) {}

  /// The probability of reading `bit`, given the probabilities of a true 0 and 1.
  [[nodiscard]] HWY_INLINE Vec read(bool bit, Vec zero, Vec one) const {
    return bit ? hn::MulAdd(zero, up, one * (all(1) - down))
               : hn::MulAdd(one, down, zero * (all(1) - up));
  }
};

/// 1 - p, with what is only rounding error set to 0, so that impossible stays impossible.
HWY_INLINE Vec complement(Vec p) { return hn::IfThenZeroElse(p > all(1 - 1e-14), all(1) - p); }

/// Writes the wanted outcomes of an echo measurement, given the probability of a return.
HWY_INLINE void write_echo(Vec returned, const Readout& readout, const Outcomes& outcomes,
                           Output out, std::size_t lane) {
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    store(readout.read(outcomes[k] == "1", returned, complement(returned)), out.row(k) + lane);
  }
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
