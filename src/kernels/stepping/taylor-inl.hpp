// Integration by Taylor's series. Compiled once per instruction set.
#if defined(QHL_KERNELS_TAYLOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_TAYLOR_INL
#undef QHL_KERNELS_TAYLOR_INL
#else
#define QHL_KERNELS_TAYLOR_INL
#endif

#include "kernels/stepping/coefficients-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// With A(s) = sum of A_j s^j over a step of length h, the terms of y(s) follow from
/// (k + 1) y_(k+1) = h sum of A_j y_(k-j). The series ends when a bound on its rest is small
/// enough, so the order adapts to the tolerance, and steps can be long.
template <bool kComplex, std::size_t kWidth>
class TaylorIntegrator {
 public:
  using Real = Pack<kWidth>;
  using Value = Component<kComplex, kWidth>;

  explicit TaylorIntegrator(std::size_t size) : size_(size) {}

  void evolve(Coefficients<kWidth>& map, const Stretch<kWidth>& stretch, double* state) {
    const Segment& segment = *stretch.segment;
    const double span = stretch.span();
    if (map.constant_in(segment)) {
      map.hold(segment, stretch.from);
      const double steps = std::ceil(map.norm() * span / kUsualReach);
      const double share = 1 / steps;
      for (auto left = static_cast<std::uint64_t>(steps); left > 0; --left)
        add_series(map, stretch.length * share, span * share, stretch.error_over(span * share),
                   state);
      return;
    }
    constexpr double kShortestShare = 1e-13;
    constexpr double kGrowth = 1.4;
    const double longest = segment.longest_step / span;
    double done = 0;
    for (double wanted = 1; done < 1 - kShortestShare;) {
      const double share = (1 - done) / std::ceil((1 - done) / std::min(wanted, longest));
      const double time = span * share;
      const double error = stretch.error_over(time);
      const bool fits =
          map.fit(segment, stretch.from + stretch.length * done, stretch.length * share,
                  share < kShortestShare ? 1e300 : error / time);
      const double reach = fits ? map.norm() * time : 0;
      if (!fits || reach > kLongestReach) {
        wanted = share * (fits ? kUsualReach / reach : 0.5);
        continue;
      }
      add_series(map, stretch.length * share, time, error, state);
      done += share;
      wanted = share * std::min(kGrowth, kUsualReach / reach);
    }
  }

 private:
  // Terms grow to exp(reach) before they cancel, which costs five digits of sixteen.
  static constexpr double kUsualReach = 10;
  static constexpr double kLongestReach = 12;
  static constexpr int kMostTerms = 200;

  static HWY_INLINE Real squared(const Value& value) {
    if constexpr (kComplex) {
      return value.norm();
    } else {
      return value * value;
    }
  }

  void add_series(const Coefficients<kWidth>& map, const Real& length, double span, double error,
                  double* state) {
    const int degree = map.degree();
    const std::size_t doubles = size_ * Real::kSize * (kComplex ? 2 : 1);
    reserve(terms_, (degree + 2) * doubles);
    // The latest terms first, and then room for the next.
    std::array<double*, kHighestDegree + 2> terms{};
    for (int j = 0; j < degree + 2; ++j) terms[j] = &terms_[j * doubles];
    std::copy_n(state, doubles, terms[0]);
    // A state is of order 1. Counting that for terms before the first makes the bound wait for the
    // powers of A that have yet to act.
    std::array<double, kHighestDegree + 1> sizes;
    sizes.fill(1);
    const double reach = map.norm() * span;
    for (int k = 0; k < kMostTerms; ++k) {
      double next = 0;
      double recent = 0;
      for (int j = 0; j <= degree; ++j) {
        recent = std::max(recent, sizes[j]);
        next += map.norm(j) * span * recent / (k + 1);
      }
      if (2 * next < error && 1.5 * reach < k + 2) return;
      const double size =
          degree == 0
              ? add_term<false>(map, terms, 0, length * (1.0 / (k + 1)), state)
              : add_term<true>(map, terms, std::min(k, degree), length * (1.0 / (k + 1)), state);
      double* newest = terms[degree + 1];
      for (int j = degree + 1; j > 0; --j) terms[j] = terms[j - 1];
      terms[0] = newest;
      for (int j = degree; j > 0; --j) sizes[j] = sizes[j - 1];
      sizes[0] = size;
    }
  }

  // Returns the length of the new term, in the worst lane.
  template <bool kVaries>
  HWY_INLINE double add_term(const Coefficients<kWidth>& map,
                             const std::array<double*, kHighestDegree + 2>& terms, int powers,
                             const Real& factor, double* state) const {
    const LinearMap& matrix = map.map();
    const double* slots = map.slots(0);
    const double* in = terms[0];
    double* out = terms[map.degree() + 1];
    Real squares = Real::filled(0);
    for (std::size_t row = 0, rows = size_; row < rows; ++row) {
      Value sum = add_product<kComplex, kWidth>(matrix.whole, row, slots, in, Value::filled(0));
      for (int j = 1; kVaries && j <= powers; ++j)
        sum = add_product<kComplex, kWidth>(matrix.varying, row, map.slots(j), terms[j], sum);
      sum = sum * factor;
      sum.write(out, row);
      (Value::read(state, row) + sum).write(state, row);
      squares = squares + squared(sum);
    }
    return std::sqrt(squares.largest());
  }

  std::size_t size_;
  Rows terms_;
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
