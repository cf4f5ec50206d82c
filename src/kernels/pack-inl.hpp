// Several vectors of hypotheses that go through the same steps side by side, which hides the
// latency of arithmetic and shares the cost of indices. Compiled once per instruction set.
#if defined(QHL_KERNELS_PACK_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_PACK_INL
#undef QHL_KERNELS_PACK_INL
#else
#define QHL_KERNELS_PACK_INL
#endif

#include <numbers>

#include "kernels/hypotheses-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// For a lambda in an inner loop, whose packs would otherwise pass through memory.
#ifndef QHL_ALWAYS
#define QHL_ALWAYS __attribute__((always_inline))
#endif

/// The vectors in a pack of 8 lanes, which every batch fills.
inline constexpr std::size_t kNarrow = 8 / kLanes;

template <std::size_t kWidth>
struct Pack {
  static constexpr std::size_t kSize = kWidth * kLanes;
  std::array<Vec, kWidth> parts;

  template <typename Function>
  static HWY_INLINE Pack of(const Function& part) {
    Pack pack;
    QHL_EACH(v, kWidth) pack.parts[v] = part(v);
    return pack;
  }
  static HWY_INLINE Pack filled(double value) {
    return of([&](std::size_t) HWY_ATTR { return all(value); });
  }
  /// Entry `index` of an array of packs.
  static HWY_INLINE Pack read(const double* array, std::size_t index = 0) {
    return of([&](std::size_t v) HWY_ATTR { return load(array + index * kSize + v * kLanes); });
  }
  /// `lanes` points at the first of its hypotheses.
  static HWY_INLINE Pack read(const Scalar& number, const double* lanes) {
    return number.row ? read(lanes + *number.row * kBlock) : filled(number.value);
  }
  static HWY_INLINE Pack read(const Affine& number, const double* lanes) {
    Pack sum = filled(number.fixed);
    for (const auto& [row, weight] : number.shares)
      sum = read(lanes + row * kBlock).times_plus(filled(weight), sum);
    return sum;
  }
  HWY_INLINE void write(double* array, std::size_t index = 0) const {
    QHL_EACH(v, kWidth) store(parts[v], array + index * kSize + v * kLanes);
  }

#define QHL_PACKED(expression) of([&](std::size_t v) HWY_ATTR { return (expression); })
  HWY_INLINE Pack operator+(const Pack& b) const { return QHL_PACKED(parts[v] + b.parts[v]); }
  HWY_INLINE Pack operator-(const Pack& b) const { return QHL_PACKED(parts[v] - b.parts[v]); }
  HWY_INLINE Pack operator*(const Pack& b) const { return QHL_PACKED(parts[v] * b.parts[v]); }
  HWY_INLINE Pack operator/(const Pack& b) const { return QHL_PACKED(parts[v] / b.parts[v]); }
  HWY_INLINE Pack operator*(double b) const { return *this * filled(b); }
  HWY_INLINE Pack operator-() const { return QHL_PACKED(hn::Neg(parts[v])); }
  /// this b + c
  [[nodiscard]] HWY_INLINE Pack times_plus(const Pack& b, const Pack& c) const {
    return QHL_PACKED(hn::MulAdd(parts[v], b.parts[v], c.parts[v]));
  }
  /// c - this b
  [[nodiscard]] HWY_INLINE Pack times_from(const Pack& b, const Pack& c) const {
    return QHL_PACKED(hn::NegMulAdd(parts[v], b.parts[v], c.parts[v]));
  }
  [[nodiscard]] HWY_INLINE Pack at_least(const Pack& b) const {
    return QHL_PACKED(hn::Max(parts[v], b.parts[v]));
  }
  [[nodiscard]] HWY_INLINE Pack at_most(const Pack& b) const {
    return QHL_PACKED(hn::Min(parts[v], b.parts[v]));
  }
  [[nodiscard]] HWY_INLINE Pack size() const { return QHL_PACKED(hn::Abs(parts[v])); }
  [[nodiscard]] HWY_INLINE Pack root() const { return QHL_PACKED(hn::Sqrt(parts[v])); }
  /// exp(-this), kept finite where a negative time makes it grow.
  [[nodiscard]] HWY_INLINE Pack decay() const {
    return QHL_PACKED(exponential(hn::Min(hn::Neg(parts[v]), all(50))));
  }
#undef QHL_PACKED

  [[nodiscard]] HWY_INLINE double largest() const {
    Vec most = parts[0];
    QHL_EACH(v, kWidth) most = hn::Max(most, parts[v]);
    return max_of(most);
  }
};

/// In memory: the real pack, then the imaginary one.
template <std::size_t kWidth>
struct ComplexPack {
  using Real = Pack<kWidth>;
  Real re;
  Real im;

  static HWY_INLINE ComplexPack filled(Complex value) {
    return {Real::filled(value.real()), Real::filled(value.imag())};
  }
  static HWY_INLINE ComplexPack read(const double* array, std::size_t index) {
    return {Real::read(array, 2 * index), Real::read(array, 2 * index + 1)};
  }
  /// exp(i angle)
  static HWY_INLINE ComplexPack phase(const Real& angle) {
    const auto phases = turns((angle * (0.5 * std::numbers::inv_pi)).parts);
    ComplexPack result;
    QHL_EACH(v, kWidth) {
      result.re.parts[v] = phases[v].re;
      result.im.parts[v] = phases[v].im;
    }
    return result;
  }
  HWY_INLINE void write(double* array, std::size_t index) const {
    re.write(array, 2 * index);
    im.write(array, 2 * index + 1);
  }

  HWY_INLINE ComplexPack operator+(const ComplexPack& b) const { return {re + b.re, im + b.im}; }
  HWY_INLINE ComplexPack operator-(const ComplexPack& b) const { return {re - b.re, im - b.im}; }
  HWY_INLINE ComplexPack operator*(const Real& b) const { return {re * b, im * b}; }
  HWY_INLINE ComplexPack operator*(const ComplexPack& b) const {
    return {im.times_from(b.im, re * b.re), im.times_plus(b.re, re * b.im)};
  }
  /// this b + c
  [[nodiscard]] HWY_INLINE ComplexPack times_plus(const Real& b, const ComplexPack& c) const {
    return {re.times_plus(b, c.re), im.times_plus(b, c.im)};
  }
  [[nodiscard]] HWY_INLINE ComplexPack times_plus(const ComplexPack& b,
                                                  const ComplexPack& c) const {
    return {im.times_from(b.im, re.times_plus(b.re, c.re)),
            im.times_plus(b.re, re.times_plus(b.im, c.im))};
  }
  [[nodiscard]] HWY_INLINE ComplexPack conjugated() const { return {re, -im}; }
  [[nodiscard]] HWY_INLINE Real norm() const { return im.times_plus(im, re * re); }
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
