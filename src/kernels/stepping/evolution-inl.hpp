// Chooses how to get through a stretch of evolution. Compiled once per instruction set.
#if defined(QHL_KERNELS_EVOLUTION_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_EVOLUTION_INL
#undef QHL_KERNELS_EVOLUTION_INL
#else
#define QHL_KERNELS_EVOLUTION_INL
#endif

#include "kernels/stepping/chebyshev-inl.hpp"
#include "kernels/stepping/effort.hpp"
#include "kernels/stepping/exponential-inl.hpp"
#include "kernels/stepping/stepping.hpp"
#include "kernels/stepping/taylor-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// Evolves the states of one pack. It integrates the state itself, unless the stretch is so long or
/// comes so often that its whole propagator is cheaper.
template <bool kComplex, std::size_t kWidth>
class Evolution {
 public:
  using Real = Pack<kWidth>;
  using Value = Component<kComplex, kWidth>;

  /// `twin_counts` are those of an Itinerary.
  Evolution(std::size_t size, const std::vector<std::size_t>& twin_counts)
      : size_(size),
        twin_counts_(&twin_counts),
        taylor_(size),
        chebyshev_(size),
        exponential_(size),
        kept_(twin_counts.size()) {}

  [[nodiscard]] std::size_t doubles() const { return size_ * Real::kSize * (kComplex ? 2 : 1); }

  void new_hypotheses() {
    for (Rows& propagator : kept_) propagator.clear();
    kept_doubles_ = 0;
  }
  void new_state() { exponential_.forget(); }

  void advance(Coefficients<kWidth>& map, const Stretch<kWidth>& stretch, double* state,
               std::size_t twins = 0) {
    if (!(stretch.span() > 0)) return;
    if (twins > 0 && !kept_[twins].empty()) return apply(kept_[twins], state);
    const std::size_t matrix = size_ * doubles();
    const bool keeps = (*twin_counts_)[twins] > 1 && kept_doubles_ + matrix <= kMostKeptDoubles;
    map.hold(*stretch.segment, stretch.from + stretch.length * 0.5);
    const bool unitary = kComplex && map.constant_in(*stretch.segment);
    double terms = (unitary ? chebyshev_terms : series_terms)(map.norm() * stretch.span());
    bool stiff = false;
    if constexpr (kComplex) {
      const double instead = exponential_.prepare(map, stretch, state);
      stiff = instead < terms;
      terms = std::min(terms, instead);
    }
    if (propagator_pays(map, stretch, terms, keeps ? (*twin_counts_)[twins] : 1)) {
      Rows& propagator = kept_[keeps ? twins : 0];
      kept_doubles_ += keeps ? matrix : 0;
      build(map, stretch, propagator);
      return apply(propagator, state);
    }
    if (!stiff && unitary) return chebyshev_.evolve(map, stretch, state);
    if (!stiff) return taylor_.evolve(map, stretch, state);
    if constexpr (kComplex) {
      const double done = exponential_.evolve(map, stretch, state);
      Stretch<kWidth> rest = stretch;
      rest.from = stretch.from + stretch.length * done;
      rest.length = stretch.length * (1 - done);
      advance(map, rest, state);
    }
  }

 private:
  static constexpr std::size_t kMostKeptDoubles = std::size_t{1} << 22;

  // `terms` is what one use would cost without it.
  [[nodiscard]] bool propagator_pays(const Coefficients<kWidth>& map,
                                     const Stretch<kWidth>& stretch, double terms,
                                     std::size_t uses) const {
    constexpr std::size_t kLargestInCache = 32;
    if (size_ > kLargestPropagator) return false;
    const double reach = map.norm() * stretch.span();
    const auto size = static_cast<double>(size_);
    // In products with an entry of the map. Each row costs a few more for its sums.
    const double term = static_cast<double>(map.map().entries()) + 3 * size;
    const double product = size * size * (kComplex ? 1.5 : 1) * (size_ > kLargestInCache ? 3 : 1);
    const double column = map.constant_in(*stretch.segment)
                              ? series_terms(1) * term + squarings_for(reach) * product
                              : series_terms(reach) * term;
    return size * column < static_cast<double>(uses) * (terms * term - product);
  }

  void apply(const Rows& propagator, double* state) {
    std::copy_n(state, doubles(), reserve(spare_, doubles()));
    multiply(propagator.data(), spare_.data(), state);
  }

  void build(Coefficients<kWidth>& map, Stretch<kWidth> stretch, Rows& propagator) {
    const int squarings = map.constant_in(*stretch.segment)
                              ? static_cast<int>(squarings_for(map.norm() * stretch.span()))
                              : 0;
    stretch.length = stretch.length * std::ldexp(1.0, -squarings);
    stretch.least_error = std::max(1e-17, std::ldexp(stretch.least_error, -squarings));
    propagator.assign(size_ * doubles(), 0.0);
    for (std::size_t column = 0; column < size_; ++column) {
      Value::filled(1).write(&propagator[column * doubles()], column);
      taylor_.evolve(map, stretch, &propagator[column * doubles()]);
    }
    for (int round = 0; round < squarings; ++round) {
      spare_ = propagator;
      for (std::size_t at = 0; at < propagator.size(); at += doubles())
        multiply(spare_.data(), &spare_[at], &propagator[at]);
    }
  }

  // The matrix is stored by columns.
  void multiply(const double* matrix, const double* in, double* out) const {
    const std::size_t size = size_;
    for (std::size_t row = 0; row < size; ++row) {
      Value sum = Value::filled(0);
      for (std::size_t column = 0; column < size; ++column)
        sum = Value::read(matrix, column * size + row).times_plus(Value::read(in, column), sum);
      sum.write(out, row);
    }
  }

  std::size_t size_;
  const std::vector<std::size_t>* twin_counts_;
  TaylorIntegrator<kComplex, kWidth> taylor_;
  ChebyshevIntegrator<kWidth> chebyshev_;
  ExponentialIntegrator<kWidth> exponential_;
  std::vector<Rows> kept_;  // by the number of the twins; the first is for one use
  std::size_t kept_doubles_ = 0;
  Rows spare_;
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
