// Evolution under a constant Hamiltonian by Chebyshev's series. Compiled once per instruction set.
#if defined(QHL_KERNELS_CHEBYSHEV_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_CHEBYSHEV_INL
#undef QHL_KERNELS_CHEBYSHEV_INL
#else
#define QHL_KERNELS_CHEBYSHEV_INL
#endif

#include "kernels/stepping/bessel.hpp"
#include "kernels/stepping/coefficients-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// With B = -iH scaled to a norm of at most 1, the states y_k = (-i)^k T_k(H) y follow from
/// y_(k+1) = 2 B y_k + y_(k-1). It takes about half the terms of Taylor's series.
template <std::size_t kWidth>
class ChebyshevIntegrator {
 public:
  using Real = Pack<kWidth>;
  using Value = ComplexPack<kWidth>;

  explicit ChebyshevIntegrator(std::size_t size) : size_(size) {}

  /// The map must hold its constants.
  void evolve(const Coefficients<kWidth>& map, const Stretch<kWidth>& stretch, double* state) {
    const double reach = map.norm() * stretch.span();
    if (!(reach > 0)) return;
    const double steps = std::ceil(reach / kLongestReach);
    chebyshev_weights(reach / steps, stretch.error_over(stretch.span() / steps), weights_);
    const std::size_t doubles = 2 * size_ * Real::kSize;
    double* newer = reserve(terms_, 2 * doubles);
    double* older = newer + doubles;
    const Real factor = stretch.length * (1 / reach);
    for (auto left = static_cast<std::uint64_t>(steps); left > 0; --left) {
      for (std::size_t row = 0; row < size_; ++row) {
        Value::read(state, row).write(newer, row);
        Value::filled(0).write(older, row);
        (Value::read(state, row) * Real::filled(weights_[0])).write(state, row);
      }
      for (std::size_t k = 1; k < weights_.size(); ++k) {
        add_term(map, k == 1 ? factor : factor * 2, weights_[k], newer, older, state);
        std::swap(older, newer);
      }
    }
  }

 private:
  // Bounds the list of weights.
  static constexpr double kLongestReach = 1000;

  HWY_INLINE void add_term(const Coefficients<kWidth>& map, const Real& factor, double weight,
                           const double* newer, double* older, double* state) const {
    const LinearMap::Parts& matrix = map.map().whole;
    const double* slots = map.slots(0);
    for (std::size_t row = 0, rows = size_; row < rows; ++row) {
      const Value next = add_product<true, kWidth>(matrix, row, slots, newer, Value::filled(0))
                             .times_plus(factor, Value::read(older, row));
      next.write(older, row);
      next.times_plus(Real::filled(weight), Value::read(state, row)).write(state, row);
    }
  }

  std::size_t size_;
  std::vector<double> weights_;
  Rows terms_;
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
