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
#pragma GCC unroll 9
  for (std::size_t k = 1; k < kCount; ++k)
    value = hn::MulAdd(value, x, hn::Set(tag, coefficients[k]));
  return value;
}

// Angles are in units of pi, so that removing whole periods is exact at any size. The polynomials
// are Chebyshev fits on |r| <= 1/2, with errors below 4e-16.
HWY_INLINE Vec reduced(Vec u) { return u - hn::Round(u); }

HWY_INLINE Vec sin_pi_reduced(Vec r) {
  constexpr std::array kFit = {
      -2.113362735205297e-05, 0.0004659870158043378, -0.0073703643265304155, 0.08214587881631043,
      -0.599264528825224,     2.5501640398618677,    -5.1677127800497855,    3.1415926535897927};
  return r * polynomial(r * r, kFit);
}

/// sin(pi u), up to its sign.
HWY_INLINE Vec unsigned_sin_pi(Vec u) { return sin_pi_reduced(reduced(u)); }
/// cos(pi u), up to its sign, and accurate near its zeros.
HWY_INLINE Vec unsigned_cos_pi(Vec u) { return sin_pi_reduced(all(0.5) - hn::Abs(reduced(u))); }

/// exp(i pi u), up to its sign.
HWY_INLINE ComplexVec unsigned_phase(Vec u) {
  constexpr std::array kFit = {
      4.149564353942586e-06, -0.00010456655338748738, 0.0019295562724817132,
      -0.025806888737002202, 0.23533063012953284,     -1.335262768843447,
      4.058712126416497,     -4.934802200544676,      1.0};
  const Vec r = reduced(u);
  return {polynomial(r * r, kFit), sin_pi_reduced(r)};
}

/// exp(2 pi i u)
HWY_INLINE ComplexVec turn(Vec u) { return squared(unsigned_phase(u)); }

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
