// Integration of a state vector under a large diagonal. Compiled once per instruction set.
#if defined(QHL_KERNELS_EXPONENTIAL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_EXPONENTIAL_INL
#undef QHL_KERNELS_EXPONENTIAL_INL
#else
#define QHL_KERNELS_EXPONENTIAL_INL
#endif

#include "kernels/stepping/coefficients-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// Krogstad's exponential Runge-Kutta method of order 4 (J. Comput. Phys. 203, 72, 2005). It takes
/// the diagonal exactly, so where the states of high energy stay nearly empty, as under a Rydberg
/// blockade, its steps follow the slow motion alone. Each pair of steps is held against one of
/// twice the length.
template <std::size_t kWidth>
class ExponentialIntegrator {
 public:
  using Real = Pack<kWidth>;
  using Value = ComplexPack<kWidth>;

  explicit ExponentialIntegrator(std::size_t size) : size_(size) {}

  /// For a new state, of which nothing is known yet.
  void forget() {
    step_ = HUGE_VAL;
    declined_ = false;
  }

  /// Gets ready for a stretch, in whose middle the map is held. Returns about how many terms of
  /// Taylor's series it would be worth; infinitely many if the method does not suit.
  double prepare(const Coefficients<kWidth>& map, const Stretch<kWidth>& stretch,
                 const double* state) {
    if (declined_ || map.norm() * stretch.span() < kLeastReach) return HUGE_VAL;
    anchor(map, stretch, state);
    const double rest = map.norm_of(rest_.data());
    declined_ = rest * kLeastStiffness > map.norm();
    step_ = std::min({step_, 2 / rest, stretch.segment->longest_step / 4});
    return declined_ ? HUGE_VAL : kTermsPerStep * (1 + 2 * rest * stretch.span());
  }

  /// After prepare(). Returns the share of the stretch that it has covered. It gives up for good
  /// where Taylor's series would be cheaper.
  double evolve(Coefficients<kWidth>& map, const Stretch<kWidth>& stretch, double* state) {
    const double span = stretch.span();
    const double norm = map.norm();
    double done = 0;
    double used = 0;
    while (!declined_ && done < 1 - 1e-13) {
      const double left = span * (1 - done);
      const double step = left / std::max(1.0, std::ceil(left / step_ - 1e-9));
      if (std::abs(step - used) > 1e-12 * step) set_step(used = step);
      const double allowed = stretch.error_over(step);
      const double error = try_step(map, stretch, done, step / span, state);
      if (error <= allowed) {
        std::copy_n(array(kFine), doubles(), state);
        done += step / span;
      }
      // Small gains are not worth new weights.
      const double factor = std::clamp(0.85 * std::pow(allowed / error, 0.25), 0.3, 3.0);
      if (error > allowed || factor > 1.15)
        step_ = std::max(step * factor, error > allowed ? 0 : step_);
      declined_ = step_ * norm < kBreakEven || std::isnan(error);
    }
    return declined_ && done < 1 - 1e-13 ? done : 1;
  }

 private:
  static constexpr double kLeastReach = 20;
  static constexpr double kLeastStiffness = 8;  // the whole norm over that without the diagonal
  static constexpr double kBreakEven = 4;       // the reach that the series covers at the same cost
  static constexpr double kTermsPerStep = 17;   // that cost
  static constexpr double kErrorShare = 1.0 / 15;  // of the difference, for a method of order 4

  enum Array : std::size_t { kRate, kStage, kOtherStage, kCoarse, kMiddle, kFine, kArrays };

  struct Weights {
    Complex half_turn, first, second, turn, mean, third, middle, last;
  };

  [[nodiscard]] std::size_t doubles() const { return 2 * size_ * Real::kSize; }
  double* array(Array which) { return &arrays_[which * doubles()]; }

  // Energies count from the likeliest state, so that the motion is slow. The diagonal that is taken
  // exactly is the first lane's; the others' differences from it go with the rest.
  void anchor(const Coefficients<kWidth>& map, const Stretch<kWidth>& stretch,
              const double* state) {
    const LinearMap& matrix = map.map();
    std::size_t likeliest = 0;
    const auto chance = [&](std::size_t k) {
      return std::norm(Complex(state[2 * k * Real::kSize], state[(2 * k + 1) * Real::kSize]));
    };
    for (std::size_t k = 1; k < size_; ++k)
      likeliest = chance(k) > chance(likeliest) ? k : likeliest;
    reference_ = matrix.diagonal[likeliest];
    ratio_ = stretch.length * (1 / stretch.span());
    const double* slots = map.slots(0);
    const double first_ratio = hn::GetLane(ratio_.parts[0]);
    energies_.assign(matrix.steady_slots.size(), NAN);
    for (const std::uint32_t slot : matrix.diagonal)
      energies_[slot] = first_ratio * (slots[slot * Real::kSize] - slots[reference_ * Real::kSize]);
    arrays_.resize(kArrays * doubles());
    rest_.resize(energies_.size() * Real::kSize);
    subtract_diagonal(map);
  }

  void subtract_diagonal(const Coefficients<kWidth>& map) {
    const double* slots = map.slots(0);
    const Real reference = Real::read(slots, reference_);
    for (std::size_t s = 0; s < energies_.size(); ++s) {
      const Real slot = Real::read(slots, s);
      (std::isnan(energies_[s]) ? slot * ratio_
                                : (slot - reference) * ratio_ - Real::filled(energies_[s]))
          .write(rest_.data(), s);
    }
  }

  // phi_0 = exp(z), and phi_(k+1) = (phi_k - 1 / k!) / z, at z = i angle.
  static std::array<Complex, 4> phi_functions(double angle) {
    const auto times_z = [&](Complex a) { return Complex(-angle * a.imag(), angle * a.real()); };
    const auto over_z = [&](Complex a) { return Complex(a.imag(), -a.real()) / angle; };
    std::array<Complex, 4> phi;
    if (std::abs(angle) > 0.25) {
      phi[0] = {std::cos(angle), std::sin(angle)};
      for (int k = 0; k < 3; ++k) phi[k + 1] = over_z(phi[k] - (k == 2 ? 0.5 : 1.0));
      return phi;
    }
    phi[3] = 1;
    for (int k = 13; k > 3; --k) phi[3] = 1.0 + times_z(phi[3]) * (1.0 / k);
    phi[3] /= 6;
    for (int k = 2; k >= 0; --k) phi[k] = times_z(phi[k + 1]) + (k == 2 ? 0.5 : 1.0);
    return phi;
  }

  void set_step(double step) {
    const auto weights = [](double h, const auto& half, const auto& whole) {
      return Weights{half[0],
                     h / 2 * half[1],
                     h * half[2],
                     whole[0],
                     h * whole[1],
                     2 * h * whole[2],
                     h * (2.0 * whole[2] - 4.0 * whole[3]),
                     h * (4.0 * whole[3] - whole[2])};
    };
    coarse_.resize(energies_.size());
    fine_.resize(energies_.size());
    for (std::size_t s = 0; s < energies_.size(); ++s) {
      if (std::isnan(energies_[s])) continue;
      const auto half = phi_functions(energies_[s] * step / 2);
      coarse_[s] = weights(step, half, phi_functions(energies_[s] * step));
      fine_[s] = weights(step / 2, phi_functions(energies_[s] * step / 4), half);
    }
  }

  // Leaves the result in kFine, and returns an estimate of its error.
  double try_step(Coefficients<kWidth>& map, const Stretch<kWidth>& stretch, double done,
                  double share, const double* state) {
    const auto move_to = [&](double part) HWY_ATTR {
      if (map.constant_in(*stretch.segment)) return;
      map.set_time(*stretch.segment, stretch.from + stretch.length * (done + part * share));
      subtract_diagonal(map);
    };
    const LinearMap& matrix = map.map();
    move_to(0);
    find_rate(matrix, state);
    // Its errors have random signs, so their squares share the tolerance.
    const double step = share * stretch.span();
    const double aliased = ringing(matrix, state, step / 2) * std::sqrt(step / stretch.whole);
    take_step(matrix, coarse_, state, array(kCoarse), [&](double part) HWY_ATTR { move_to(part); });
    take_step(matrix, fine_, state, array(kMiddle),
              [&](double part) HWY_ATTR { move_to(part / 2); });
    find_rate(matrix, array(kMiddle));
    take_step(matrix, fine_, array(kMiddle), array(kFine),
              [&](double part) HWY_ATTR { move_to(0.5 + part / 2); });
    Real squares = Real::filled(0);
    for (std::size_t k = 0; k < size_; ++k)
      squares = squares + (Value::read(array(kFine), k) - Value::read(array(kCoarse), k)).norm();
    return std::max({kErrorShare * std::sqrt(squares.largest()), aliased, 1e-300});
  }

  // A kink or a step of the drive leaves the states of high energy ringing, too fast for the steps
  // to follow. They then push the slow states by what is sampled, and not by its mean, which is 0.
  // Long and short steps may well agree on that, so it is estimated apart, for one step.
  double ringing(const LinearMap& matrix, const double* state, double step) {
    constexpr double kResolvedAngle = 2;
    const auto fast = [&](std::size_t k) {
      return std::abs(energies_[matrix.diagonal[k]]) * step > kResolvedAngle;
    };
    double* ring = array(kStage);
    for (std::size_t k = 0; k < size_; ++k) {
      // A state that follows the slow ones has i energy y + rate = 0.
      const Value following = Value::filled({0, fast(k) ? 1 / energies_[matrix.diagonal[k]] : 0});
      (fast(k) ? Value::read(state, k) - Value::read(array(kRate), k) * following : following)
          .write(ring, k);
    }
    Real squares = Real::filled(0);
    for (std::size_t k = 0; k < size_; ++k) {
      if (!fast(k))
        squares =
            squares +
            add_product<true, kWidth>(matrix.whole, k, rest_.data(), ring, Value::filled(0)).norm();
    }
    return step * std::sqrt(squares.largest());
  }

  void find_rate(const LinearMap& matrix, const double* state) {
    double* rate = array(kRate);
    for (std::size_t k = 0; k < size_; ++k)
      add_product<true, kWidth>(matrix.whole, k, rest_.data(), state, Value::filled(0))
          .write(rate, k);
  }

  HWY_NOINLINE void take_step(const LinearMap& matrix, const std::vector<Weights>& weights,
                              const double* state, double* out,
                              const std::function<void(double)>& move_to) {
    const double* rate = array(kRate);
    const double* slots = rest_.data();
    double* a = array(kStage);
    double* b = array(kOtherStage);
    const std::size_t size = size_;
    // How far the rate at a stage is from that at the start.
    const auto change = [&](const double* stage, std::size_t k) HWY_ATTR QHL_ALWAYS {
      return add_product<true, kWidth>(matrix.whole, k, slots, stage, Value::filled(0)) -
             Value::read(rate, k);
    };
    const auto from_start = [&](std::size_t k, Complex turn, Complex weight) HWY_ATTR QHL_ALWAYS {
      return Value::read(rate, k).times_plus(Value::filled(weight),
                                             Value::read(state, k) * Value::filled(turn));
    };
    for (std::size_t k = 0; k < size; ++k) {
      const Weights& w = weights[matrix.diagonal[k]];
      from_start(k, w.half_turn, w.first).write(a, k);
    }
    move_to(0.5);
    for (std::size_t k = 0; k < size; ++k) {
      const Value first = change(a, k);
      first.write(out, k);
      first.times_plus(Value::filled(weights[matrix.diagonal[k]].second), Value::read(a, k))
          .write(b, k);
    }
    for (std::size_t k = 0; k < size; ++k) {
      const Value second = change(b, k);
      const Weights& w = weights[matrix.diagonal[k]];
      const Value plain = from_start(k, w.turn, w.mean);
      second.times_plus(Value::filled(w.third), plain).write(a, k);
      (Value::read(out, k) + second).times_plus(Value::filled(w.middle), plain).write(out, k);
    }
    move_to(1);
    for (std::size_t k = 0; k < size; ++k) {
      change(a, k)
          .times_plus(Value::filled(weights[matrix.diagonal[k]].last), Value::read(out, k))
          .write(out, k);
    }
  }

  Real ratio_ = Real::filled(1);  // each lane's length over the longest
  std::size_t size_;
  double step_ = HUGE_VAL;
  bool declined_ = false;
  std::size_t reference_ = 0;     // the slot from which energies count
  std::vector<double> energies_;  // by slot, with the sign of the map; NaN off the diagonal
  std::vector<Weights> coarse_;
  std::vector<Weights> fine_;
  Rows rest_;  // the slots without the energies
  Rows arrays_;
};

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
