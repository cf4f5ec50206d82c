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

/// One complex number per lane. In memory: kLanes real parts, then kLanes imaginary parts.
struct ComplexVec {
  Vec re;
  Vec im;
};
inline constexpr std::size_t kComplexSize = 2 * kLanes;

HWY_INLINE ComplexVec all(double re, double im) { return {all(re), all(im)}; }
HWY_INLINE ComplexVec load_at(const double* array, std::size_t index) {
  return {load(array + index * kComplexSize), load(array + index * kComplexSize + kLanes)};
}
HWY_INLINE void store_at(const ComplexVec& z, double* array, std::size_t index) {
  store(z.re, array + index * kComplexSize);
  store(z.im, array + index * kComplexSize + kLanes);
}
HWY_INLINE ComplexVec plus(const ComplexVec& a, const ComplexVec& b) {
  return {a.re + b.re, a.im + b.im};
}
HWY_INLINE ComplexVec minus(const ComplexVec& a, const ComplexVec& b) {
  return {a.re - b.re, a.im - b.im};
}
HWY_INLINE ComplexVec times(const ComplexVec& a, Vec b) { return {a.re * b, a.im * b}; }
HWY_INLINE ComplexVec times(const ComplexVec& a, const ComplexVec& b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
/// a b + c
HWY_INLINE ComplexVec times_plus(const ComplexVec& a, Vec b, const ComplexVec& c) {
  return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
HWY_INLINE ComplexVec times_plus(const ComplexVec& a, const ComplexVec& b, const ComplexVec& c) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}
HWY_INLINE ComplexVec conjugate(const ComplexVec& a) { return {a.re, hn::Neg(a.im)}; }
HWY_INLINE ComplexVec squared(const ComplexVec& a) {
  return {hn::NegMulAdd(a.im, a.im, a.re * a.re), (a.re + a.re) * a.im};
}
HWY_INLINE Vec norm(const ComplexVec& a) { return hn::MulAdd(a.im, a.im, a.re * a.re); }

/// Horner's rule, highest coefficient first.
template <typename V, typename T, std::size_t kCount>
HWY_INLINE V polynomial(V x, const std::array<T, kCount>& coefficients) {
  const hn::DFromV<V> tag;
  V value = hn::Set(tag, coefficients[0]);
  QHL_EACH(k, kCount - 1)
  value = hn::MulAdd(value, x, hn::Set(tag, coefficients[k + 1]));
  return value;
}

/// The same for several vectors, a step for all of them at a time.
template <std::size_t kWidth, std::size_t kCount>
HWY_INLINE std::array<Vec, kWidth> polynomials(const std::array<Vec, kWidth>& x,
                                               const std::array<double, kCount>& coefficients) {
  std::array<Vec, kWidth> values;
  QHL_EACH(v, kWidth) values[v] = all(coefficients[0]);
  QHL_EACH(k, kCount - 1) {
    QHL_EACH(v, kWidth) values[v] = hn::MulAdd(values[v], x[v], all(coefficients[k + 1]));
  }
  return values;
}

// Angles are in units of pi, so that removing whole periods is exact at any size. The polynomials
// in r^2 are Chebyshev fits of sin(pi r) / r and cos(pi r) on |r| <= 1/2, with errors below 4e-16.
inline constexpr std::array kSineFit = {
    -2.113362735205297e-05, 0.0004659870158043378, -0.0073703643265304155, 0.08214587881631043,
    -0.599264528825224,     2.5501640398618677,    -5.1677127800497855,    3.1415926535897927};
inline constexpr std::array kCosineFit = {
    4.149564353942586e-06, -0.00010456655338748738, 0.0019295562724817132,
    -0.025806888737002202, 0.23533063012953284,     -1.335262768843447,
    4.058712126416497,     -4.934802200544676,      1.0};

/// u less the nearest whole number.
HWY_INLINE Vec reduced(Vec u) {
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  return Vec{_mm512_reduce_pd(u.raw, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)};
#else
  return u - hn::Round(u);
#endif
}

/// sin(pi u), or cos(pi u) with accuracy near its zeros; both only up to their sign.
template <bool kSine, std::size_t kWidth>
HWY_INLINE std::array<Vec, kWidth> unsigned_waves(std::array<Vec, kWidth> u) {
  std::array<Vec, kWidth> squares;
  QHL_EACH(v, kWidth) {
    u[v] = kSine ? reduced(u[v]) : all(0.5) - hn::Abs(reduced(u[v]));
    squares[v] = u[v] * u[v];
  }
  const std::array<Vec, kWidth> ratios = polynomials(squares, kSineFit);
  QHL_EACH(v, kWidth) u[v] *= ratios[v];
  return u;
}

/// exp(i pi u), up to its sign.
template <std::size_t kWidth>
HWY_INLINE std::array<ComplexVec, kWidth> unsigned_phases(std::array<Vec, kWidth> u) {
  std::array<Vec, kWidth> squares;
  QHL_EACH(v, kWidth) {
    u[v] = reduced(u[v]);
    squares[v] = u[v] * u[v];
  }
  const std::array<Vec, kWidth> cosines = polynomials(squares, kCosineFit);
  const std::array<Vec, kWidth> ratios = polynomials(squares, kSineFit);
  std::array<ComplexVec, kWidth> phases;
  QHL_EACH(v, kWidth) phases[v] = {cosines[v], u[v] * ratios[v]};
  return phases;
}

/// exp(2 pi i u)
template <std::size_t kWidth>
HWY_INLINE std::array<ComplexVec, kWidth> turns(const std::array<Vec, kWidth>& u) {
  std::array<ComplexVec, kWidth> phases = unsigned_phases(u);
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
