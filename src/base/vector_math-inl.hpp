// Vector types and elementary functions. Highway compiles this header once per instruction set,
// hence the toggling guard. Lanes run across particles.
#if defined(QHL_BASE_VECTOR_MATH_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_BASE_VECTOR_MATH_INL
#undef QHL_BASE_VECTOR_MATH_INL
#else
#define QHL_BASE_VECTOR_MATH_INL
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <type_traits>

#include "base/block.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Doubles>;
inline constexpr std::size_t kLanes = hn::MaxLanes(Doubles());

/// Independent vectors to work on at once: as many as the registers hold.
inline constexpr std::size_t kSideBySide = kLanes == 8 ? 4 : 2;

/// A loop of a few rounds, fully unrolled so that arrays of vectors stay in registers.
#ifndef QHL_EACH
#define QHL_EACH(index, count) \
  _Pragma("GCC unroll 16") for (std::size_t index = 0; (index) < (count); ++(index))
#endif

HWY_INLINE Vec all(double value) { return hn::Set(Doubles(), value); }
HWY_INLINE Vec load(const double* from) { return hn::LoadU(Doubles(), from); }
HWY_INLINE void store(Vec value, double* to) { hn::StoreU(value, Doubles(), to); }
HWY_INLINE double sum_of(Vec value) { return hn::GetLane(hn::SumOfLanes(Doubles(), value)); }
HWY_INLINE double max_of(Vec value) { return hn::GetLane(hn::MaxOfLanes(Doubles(), value)); }

/// Twice the lanes, for the few places where seven digits are enough.
using Floats = hn::CappedTag<float, 16>;
template <typename Real>
using TagOf = std::conditional_t<std::is_same_v<Real, float>, Floats, Doubles>;
template <typename Real>
inline constexpr std::size_t kLanesOf = hn::MaxLanes(TagOf<Real>());

/// One complex number per lane. In memory: the real parts of a vector, then the imaginary parts.
template <typename V>
struct ComplexOf {
  V re;
  V im;
};
using ComplexVec = ComplexOf<Vec>;
template <typename Real>
using ComplexLanes = ComplexOf<hn::Vec<TagOf<Real>>>;
inline constexpr std::size_t kComplexSize = 2 * kLanes;

HWY_INLINE ComplexVec all(double re, double im) { return {all(re), all(im)}; }
template <typename Real>
HWY_INLINE ComplexLanes<Real> load_at(const Real* array, std::size_t index) {
  const Real* from = array + 2 * index * kLanesOf<Real>;
  return {hn::LoadU(TagOf<Real>(), from), hn::LoadU(TagOf<Real>(), from + kLanesOf<Real>)};
}
template <typename Real>
HWY_INLINE void store_at(const ComplexLanes<Real>& z, Real* array, std::size_t index) {
  Real* to = array + 2 * index * kLanesOf<Real>;
  hn::StoreU(z.re, TagOf<Real>(), to);
  hn::StoreU(z.im, TagOf<Real>(), to + kLanesOf<Real>);
}
HWY_INLINE ComplexVec plus(const ComplexVec& a, const ComplexVec& b) {
  return {a.re + b.re, a.im + b.im};
}
HWY_INLINE ComplexVec minus(const ComplexVec& a, const ComplexVec& b) {
  return {a.re - b.re, a.im - b.im};
}
HWY_INLINE ComplexVec times(const ComplexVec& a, Vec b) { return {a.re * b, a.im * b}; }
template <typename V>
HWY_INLINE ComplexOf<V> times(const ComplexOf<V>& a, const ComplexOf<V>& b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
/// a b + c
template <typename V>
HWY_INLINE ComplexOf<V> times_plus(const ComplexOf<V>& a, V b, const ComplexOf<V>& c) {
  return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
HWY_INLINE ComplexVec times_plus(const ComplexVec& a, const ComplexVec& b, const ComplexVec& c) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}
template <typename V>
HWY_INLINE ComplexOf<V> conjugate(const ComplexOf<V>& a) {
  return {a.re, hn::Neg(a.im)};
}
template <typename V>
HWY_INLINE ComplexOf<V> squared(const ComplexOf<V>& a) {
  return {hn::NegMulAdd(a.im, a.im, a.re * a.re), (a.re + a.re) * a.im};
}
template <typename V>
HWY_INLINE V norm(const ComplexOf<V>& a) {
  return hn::MulAdd(a.im, a.im, a.re * a.re);
}

/// kLanes values between the two precisions.
HWY_INLINE void store(Vec value, float* to) {
  const hn::Rebind<float, Doubles> few;
  hn::StoreU(hn::DemoteTo(few, value), few, to);
}
HWY_INLINE Vec load(const float* from) {
  return hn::PromoteTo(Doubles(), hn::LoadU(hn::Rebind<float, Doubles>(), from));
}

/// Horner's rule, highest coefficient first, a step for all vectors at a time.
template <typename V, std::size_t kWidth, typename Real, std::size_t kCount>
HWY_INLINE std::array<V, kWidth> polynomials(const std::array<V, kWidth>& x,
                                             const std::array<Real, kCount>& coefficients) {
  const hn::DFromV<V> tag;
  std::array<V, kWidth> values;
  QHL_EACH(v, kWidth) values[v] = hn::Set(tag, coefficients[0]);
  QHL_EACH(k, kCount - 1) {
    QHL_EACH(v, kWidth) values[v] = hn::MulAdd(values[v], x[v], hn::Set(tag, coefficients[k + 1]));
  }
  return values;
}

// Angles are in units of pi, so that removing whole periods is exact at any size. The polynomials
// in r^2 are Chebyshev fits of sin(pi r) / r and cos(pi r) on |r| <= 1/2, to the last digit or so.
template <typename Real>
struct Fits {
  static constexpr std::array kSine = {
      -2.113362735205297e-05, 0.0004659870158043378, -0.0073703643265304155, 0.08214587881631043,
      -0.599264528825224,     2.5501640398618677,    -5.1677127800497855,    3.1415926535897927};
  static constexpr std::array kCosine = {
      4.149564353942586e-06, -0.00010456655338748738, 0.0019295562724817132,
      -0.025806888737002202, 0.23533063012953284,     -1.335262768843447,
      4.058712126416497,     -4.934802200544676,      1.0};
};
template <>
struct Fits<float> {
  static constexpr std::array kSine = {0.07765591F, -0.59829041F, 2.55007739F, -5.16771008F,
                                       3.14159264F};
  static constexpr std::array kCosine = {0.21968242F, -1.33187297F, 4.05841079F, -4.9347928F,
                                         0.99999995F};
};

/// u less the nearest whole number.
template <typename V>
HWY_INLINE V reduced(V u) {
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  constexpr int kToNearest = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
  if constexpr (std::is_same_v<V, Vec>) {
    return V{_mm512_reduce_pd(u.raw, kToNearest)};
  } else {
    return V{_mm512_reduce_ps(u.raw, kToNearest)};
  }
#else
  return u - hn::Round(u);
#endif
}

/// sin(pi u), or cos(pi u) with accuracy near its zeros; both only up to their sign.
template <bool kSine, typename V, std::size_t kWidth>
HWY_INLINE std::array<V, kWidth> unsigned_waves(std::array<V, kWidth> u) {
  std::array<V, kWidth> squares;
  QHL_EACH(v, kWidth) {
    u[v] = kSine ? reduced(u[v]) : hn::Set(hn::DFromV<V>(), 0.5F) - hn::Abs(reduced(u[v]));
    squares[v] = u[v] * u[v];
  }
  const std::array<V, kWidth> ratios = polynomials(squares, Fits<hn::TFromV<V>>::kSine);
  QHL_EACH(v, kWidth) u[v] *= ratios[v];
  return u;
}

/// exp(i pi r) for |r| <= 1/2.
template <typename V, std::size_t kWidth>
HWY_INLINE std::array<ComplexOf<V>, kWidth> small_phases(const std::array<V, kWidth>& r) {
  std::array<V, kWidth> squares;
  QHL_EACH(v, kWidth) squares[v] = r[v] * r[v];
  const std::array<V, kWidth> cosines = polynomials(squares, Fits<hn::TFromV<V>>::kCosine);
  const std::array<V, kWidth> ratios = polynomials(squares, Fits<hn::TFromV<V>>::kSine);
  std::array<ComplexOf<V>, kWidth> phases;
  QHL_EACH(v, kWidth) phases[v] = {cosines[v], r[v] * ratios[v]};
  return phases;
}

/// exp(2 pi i u)
template <std::size_t kWidth>
HWY_INLINE std::array<ComplexVec, kWidth> turns(std::array<Vec, kWidth> u) {
  QHL_EACH(v, kWidth) u[v] = reduced(u[v]);
  std::array<ComplexVec, kWidth> phases = small_phases(u);
  QHL_EACH(v, kWidth) phases[v] = squared(phases[v]);
  return phases;
}

/// With log(0) = -inf. NaN stays NaN.
HWY_INLINE Vec logarithm(Vec x) {
  return hn::IfThenElse(x > all(0), hn::Log(Doubles(), x),
                        hn::IfThenElse(x <= all(0), all(-HUGE_VAL), x));
}

/// For x below 700, with exp(-inf) = 0.
HWY_INLINE Vec exponential(Vec x) {
  return hn::IfThenZeroElse(x < all(-700), hn::Exp(Doubles(), hn::Max(all(-700), x)));
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
