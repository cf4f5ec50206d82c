// A LinearMap for one pack of hypotheses. Compiled once per instruction set.
#if defined(QHL_KERNELS_COEFFICIENTS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_COEFFICIENTS_INL
#undef QHL_KERNELS_COEFFICIENTS_INL
#else
#define QHL_KERNELS_COEFFICIENTS_INL
#endif

#include <functional>
#include <numeric>

#include "kernels/pack-inl.hpp"
#include "kernels/stepping/interpolation.hpp"
#include "kernels/stepping/subspace.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

template <bool kComplex, std::size_t kWidth>
using Component = std::conditional_t<kComplex, ComplexPack<kWidth>, Pack<kWidth>>;

/// sum + row `row` of the matrix times `in`
template <bool kComplex, std::size_t kWidth>
HWY_INLINE Component<kComplex, kWidth> add_product(const LinearMap::Parts& matrix, std::size_t row,
                                                   const double* slots, const double* in,
                                                   Component<kComplex, kWidth> sum) {
  using Value = Component<kComplex, kWidth>;
  const auto each = [row](const LinearMap::Matrix& part) {
    return std::span(part.entries.data() + part.starts[row],
                     part.entries.data() + part.starts[row + 1]);
  };
  for (const auto [column, slot] : each(matrix.real))
    sum = Value::read(in, column).times_plus(Pack<kWidth>::read(slots, slot), sum);
  if constexpr (kComplex) {
    for (const auto [column, slot] : each(matrix.imaginary)) {
      const Value value = Value::read(in, column);
      const Pack<kWidth> entry = Pack<kWidth>::read(slots, slot);
      sum = {value.im.times_from(entry, sum.re), value.re.times_plus(entry, sum.im)};
    }
  }
  return sum;
}

/// The slots of a map over one step, as polynomials in the fraction of that step.
template <std::size_t kWidth>
class Coefficients {
 public:
  using Real = Pack<kWidth>;
  /// Brings the rows that change to the given time in each lane, under the segment's law.
  using Sampler = std::function<void(const Segment& segment, const double* times)>;

  Coefficients(const LinearMap& map, Sampler sampler)
      : map_(&map), sampler_(std::move(sampler)), varying_(map.varying_slots.size()) {}

  /// Takes up new hypotheses, or a new setting. Their rows must stay where they are.
  void load(const double* lanes) {
    lanes_ = lanes;
    held_ = nullptr;
    slots_.resize(map_->steady_slots.size() * Real::kSize);
    steady_.resize(varying_ * Real::kSize);
    for (std::size_t s = 0; s < map_->steady_slots.size(); ++s)
      Real::read(map_->steady_slots[s], lanes)
          .write(s < varying_ ? steady_.data() : slots_.data(), s);
    degree_ = 0;
    if (varying_ == 0) norms_[0] = norm_of(slots_.data());
  }

  /// Makes them the constants that they are at one time. Leaves the norms alone.
  void set_time(const Segment& segment, const Real& time) {
    if (varying_ == 0) return;
    held_ = nullptr;
    degree_ = 0;
    sample(segment, time, 0);
    fill_slots(samples_.data(), steady_.data(), slots_.data());
  }

  /// The same, with the norm.
  void hold(const Segment& segment, const Real& time) {
    const bool constant = segment.degree == 0;
    if (varying_ == 0 || (constant && held_ != nullptr && held_->values == segment.values)) return;
    set_time(segment, time);
    norms_[0] = norm_of(slots_.data());
    if (constant) held_ = &segment;
  }

  /// Interpolates them over a step. Returns false if that would leave more than `error` in the map.
  bool fit(const Segment& segment, const Real& from, const Real& length, double error) {
    const int most = std::min(segment.degree, kHighestDegree);
    const Interpolation& scheme = Interpolation::of_degree(most);
    for (int node = 0; node <= most; ++node)
      sample(segment, from + length * scheme.nodes[node], node);
    chebyshev_.resize(samples_.size());
    transform(scheme.to_chebyshev, most, samples_.data(), chebyshev_.data());
    // The terms that are left out are smaller than the last ones kept, but every other one may be
    // 0.
    if (segment.degree > most &&
        size_of(chebyshev_.data(), most) + size_of(chebyshev_.data(), most - 1) > error) {
      return false;
    }
    degree_ = most;
    while (degree_ > 0 && size_of(chebyshev_.data(), degree_) < error / kHighestDegree) --degree_;
    transform(scheme.to_powers, degree_, chebyshev_.data(), samples_.data());
    held_ = nullptr;
    fill_slots(samples_.data(), steady_.data(), slots_.data());
    norms_[0] = norm_of(slots_.data());
    higher_.resize(kHighestDegree * varying_ * Real::kSize);
    for (int power = 1; power <= degree_; ++power) {
      fill_slots(&samples_[power * map_->channels.size() * Real::kSize], nullptr,
                 &higher_[(power - 1) * varying_ * Real::kSize]);
      norms_[power] = size_of(samples_.data(), power);
    }
    return true;
  }

  [[nodiscard]] const LinearMap& map() const { return *map_; }
  [[nodiscard]] bool constant_in(const Segment& segment) const {
    return varying_ == 0 || segment.degree == 0;
  }
  [[nodiscard]] int degree() const { return degree_; }
  /// Of all slots for the power 0, and of the varying ones for the others.
  [[nodiscard]] const double* slots(int power) const {
    return power == 0 ? slots_.data() : &higher_[(power - 1) * varying_ * Real::kSize];
  }
  /// Of the matrix of that power, in the worst lane.
  [[nodiscard]] double norm(int power) const { return norms_[power]; }
  [[nodiscard]] double norm() const {
    return std::accumulate(norms_.begin(), norms_.begin() + degree_ + 1, 0.0);
  }

  /// The largest sum over a row of the map with these slots.
  [[nodiscard]] double norm_of(const double* slots) const {
    const auto& [real, imaginary] = map_->whole;
    Real most = Real::filled(0);
    for (std::size_t row = 0; row + 1 < real.starts.size(); ++row) {
      Real sum = Real::filled(0);
      for (const LinearMap::Matrix* part : {&real, &imaginary}) {
        if (part->entries.empty()) continue;
        for (std::size_t e = part->starts[row]; e < part->starts[row + 1]; ++e)
          sum = sum + Real::read(slots, part->entries[e].slot).size();
      }
      most = most.at_least(sum);
    }
    return most.largest();
  }

 private:
  void sample(const Segment& segment, const Real& time, int node) {
    const std::size_t channels = map_->channels.size();
    alignas(kAlignment) std::array<double, Real::kSize> times;
    time.write(times.data());
    sampler_(segment, times.data());
    samples_.resize((kHighestDegree + 1) * channels * Real::kSize);
    for (std::size_t c = 0; c < channels; ++c)
      Real::read(lanes_ + map_->channels[c] * kBlock).write(samples_.data(), node * channels + c);
  }

  void transform(const std::array<Interpolation::Numbers, kHighestDegree + 1>& matrix, int degree,
                 const double* in, double* out) const {
    const std::size_t channels = map_->channels.size();
    for (std::size_t c = 0; c < channels; ++c) {
      for (int i = 0; i <= degree; ++i) {
        Real sum = Real::filled(0);
        for (int j = 0; j <= degree; ++j)
          sum = Real::read(in, j * channels + c).times_plus(Real::filled(matrix[i][j]), sum);
        sum.write(out, i * channels + c);
      }
    }
  }

  // A bound on the norm of the matrix whose channels have their values at `order`.
  [[nodiscard]] double size_of(const double* values, int order) const {
    const std::size_t channels = map_->channels.size();
    Real sum = Real::filled(0);
    for (std::size_t c = 0; c < channels; ++c)
      sum = sum + Real::read(values, order * channels + c).size() * map_->channel_norms[c];
    return sum.largest();
  }

  void fill_slots(const double* channels, const double* base, double* slots) const {
    for (std::size_t s = 0; s < varying_; ++s) {
      Real sum = base != nullptr ? Real::read(base, s) : Real::filled(0);
      for (const auto& [channel, weight] : map_->varying_slots[s].shares)
        sum = Real::read(channels, channel).times_plus(Real::filled(weight), sum);
      sum.write(slots, s);
    }
  }

  const LinearMap* map_;
  Sampler sampler_;
  std::size_t varying_;
  const double* lanes_ = nullptr;
  const Segment* held_ = nullptr;  // whose constants the slots hold
  int degree_ = 0;
  std::array<double, kHighestDegree + 1> norms_{};
  Rows slots_;
  Rows steady_;  // the other part of the varying slots
  Rows higher_;
  Rows samples_;  // by node, and later by power; then by channel
  Rows chebyshev_;
};

/// A stretch of evolution under one segment's law. Its length may differ by lane, or be negative.
template <std::size_t kWidth>
struct Stretch {
  const Segment* segment;
  Pack<kWidth> from;
  Pack<kWidth> length;
  double whole;        ///< The length of the whole evolution.
  double error_rate;   ///< The error allowed per unit of time,
  double least_error;  ///< and in any one step, which ends the halving of steps at a cusp.

  [[nodiscard]] HWY_INLINE double span() const { return length.size().largest(); }
  [[nodiscard]] double error_over(double time) const {
    return std::max(error_rate * time, least_error);
  }
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
