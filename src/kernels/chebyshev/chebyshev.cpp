#include "kernels/chebyshev/chebyshev.hpp"

#include <algorithm>

#include "kernels/stepping/bessel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/chebyshev/chebyshev.cpp"
#include <hwy/foreach_target.h>

#include "kernels/detector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// exp(-i sum of angle[t] * pauli[t]) on one state per lane.
class Propagator {
 public:
  Propagator(const std::vector<PauliMasks>& masks, const Amplitudes& initial)
      : masks_(&masks),
        size_(initial.size()),
        angles_(masks.size() * kLanes),
        diagonal_(size_ * kLanes),
        state_(size_ * kComplexSize),
        older_(state_.size()),
        newer_(state_.size()) {}

  void prepare(const Amplitudes& initial) {
    for (std::size_t z = 0; z < size_; ++z)
      store_at(all(initial[z].real(), initial[z].imag()), state(), z);
  }
  void set_angle(std::size_t term, Vec angle) { store(angle, &angles_[term * kLanes]); }
  void set_angles(const std::vector<double>& angles) {
    for (std::size_t t = 0; t < angles.size(); ++t) set_angle(t, all(angles[t]));
  }
  double* state() { return state_.data(); }

  void evolve() {
    constexpr double kLongestStep = 1000;  // bounds the list of weights
    Vec norms = all(0);
    for (std::size_t t = 0; t < masks_->size(); ++t) norms += hn::Abs(angle(t));
    const double bound = max_of(norms);
    if (bound < 1e-200) return;
    for (double& value : angles_) value *= 2 / bound;
    fill_diagonal();
    const auto steps = static_cast<int>(std::ceil(bound / kLongestStep));
    for (int step = 0; step < steps; ++step) expand(bound / steps);
  }

 private:
  [[nodiscard]] Vec angle(std::size_t term) const { return load(&angles_[term * kLanes]); }

  void fill_diagonal() {
    std::fill(diagonal_.begin(), diagonal_.end(), 0.0);
    flipping_.clear();
    for (std::size_t t = 0; t < masks_->size(); ++t) {
      const PauliMasks& pauli = (*masks_)[t];
      if (pauli.flips != 0) flipping_.push_back(t);
      for (std::size_t z = 0; pauli.flips == 0 && z < size_; ++z) {
        double* entry = &diagonal_[z * kLanes];
        store(odd_parity(z & pauli.signs) ? load(entry) - angle(t) : load(entry) + angle(t), entry);
      }
    }
  }

  // Component z of 2 H from, with H scaled to a norm of at most 1.
  [[nodiscard]] HWY_INLINE ComplexVec apply(const double* from, std::size_t z) const {
    ComplexVec sum = times(load_at(from, z), load(&diagonal_[z * kLanes]));
    ComplexVec imaginary = all(0, 0);
    for (const std::size_t t : flipping_) {
      const PauliMasks& pauli = (*masks_)[t];
      const std::size_t source = z ^ pauli.flips;
      Vec weight = angle(t);
      if (pauli.signs != 0 && odd_parity(source & pauli.signs) != ((pauli.y_count & 2) != 0))
        weight = hn::Neg(weight);
      if (pauli.y_count % 2 == 0) {
        sum = times_plus(load_at(from, source), weight, sum);
      } else {
        imaginary = times_plus(load_at(from, source), weight, imaginary);
      }
    }
    return {sum.re - imaginary.im, sum.im + imaginary.re};
  }

  // exp(-i x H) = J_0(x) + 2 sum over k of (-i)^k J_k(x) T_k(H)
  void expand(double x) {
    newer_ = state_;
    chebyshev_weights(x, 1e-16, weights_);
    for (double& value : state_) value *= weights_[0];
    Complex phase = 1;
    for (std::size_t k = 1; k < weights_.size(); ++k) {
      const double bessel = weights_[k];
      phase *= Complex(0, -1);
      const ComplexVec weight = all(bessel * phase.real(), bessel * phase.imag());
      for (std::size_t z = 0; z < size_; ++z) {
        const ComplexVec doubled = apply(newer_.data(), z);
        const ComplexVec next =
            k == 1 ? times(doubled, all(0.5)) : minus(doubled, load_at(older_.data(), z));
        store_at(next, older_.data(), z);
        store_at(times_plus(next, weight, load_at(state(), z)), state(), z);
      }
      older_.swap(newer_);
    }
  }

  const std::vector<PauliMasks>* masks_;
  std::size_t size_;
  std::vector<std::size_t> flipping_;
  std::vector<double> weights_;
  Rows angles_;
  Rows diagonal_;
  Rows state_;
  Rows older_;
  Rows newer_;
};

Amplitudes evolve_state(const std::vector<PauliMasks>& masks, const std::vector<double>& angles,
                        Amplitudes state) {
  Propagator propagator(masks, state);
  propagator.prepare(state);
  propagator.set_angles(angles);
  propagator.evolve();
  for (std::size_t z = 0; z < state.size(); ++z) {
    const ComplexVec amplitude = load_at(propagator.state(), z);
    state[z] = {hn::GetLane(amplitude.re), hn::GetLane(amplitude.im)};
  }
  return state;
}

void run_chebyshev(const ChebyshevPlan& plan, const Batch& batch, Output out) {
  Propagator propagator(plan.masks, plan.initial);
  Rows bins(plan.detector.bins * kLanes);
  for (std::size_t i = 0; i < batch.count; i += kLanes) {
    const Vec duration = all(plan.time) + lanes_of(plan.system->time_offset, batch.rows + i);
    propagator.prepare(plan.initial);
    for (std::size_t t = 0; t < plan.masks.size(); ++t) {
      propagator.set_angle(t, coefficient_of(plan.system->terms[t], batch.rows + i) * duration);
    }
    propagator.evolve();
    if (!plan.undo.empty()) {
      propagator.set_angles(plan.undo);
      propagator.evolve();
    }
    detect<1>(plan.detector, batch, i, propagator.state(), bins.data(), out);
  }
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(evolve_state);
HWY_EXPORT(run_chebyshev);

namespace {

class ChebyshevKernel : public DirectKernel {
 public:
  explicit ChebyshevKernel(const System& system) : system_(&system) {}

  [[nodiscard]] std::string_view name() const override { return "chebyshev"; }
  [[nodiscard]] double scratch_bytes() const override { return 512 * std::exp2(system_->qubits); }

  [[nodiscard]] double cost(const Program& program, double /*outcomes*/) const override {
    if (!program.plain()) return HUGE_VAL;
    const double length = program.norm * program.time;
    if (length > kLongestChebyshev) return HUGE_VAL;
    return (1.5 * length + 20) * (4 * static_cast<double>(system_->terms.size()) + 12) *
           std::exp2(system_->qubits);
  }

  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override {
    ChebyshevPlan plan{system_, {}, program.initial_state(), program.time, {}, {}};
    std::vector<double> inversion;
    for (const PauliTerm& term : system_->terms) {
      plan.masks.emplace_back(term.pauli, system_->qubits);
      if (!program.inversion.empty())
        inversion.push_back(term.at(program.inversion) * program.time);
    }

    if (Detector::bras_needed(program, static_cast<double>(outcomes.size())) <= 4) {
      plan.detector = Detector::projecting(program, outcomes, [&](Amplitudes ket) {
        if (!inversion.empty())
          ket = HWY_DYNAMIC_DISPATCH(evolve_state)(plan.masks, inversion, std::move(ket));
        for (Complex& amplitude : ket) amplitude = std::conj(amplitude);
        return ket;
      });
    } else {
      for (const double angle : inversion) plan.undo.push_back(-angle);
      plan.detector = Detector::rotating(program, outcomes);
    }
    return [plan = std::move(plan)](const Batch& batch, Output out) {
      HWY_DYNAMIC_DISPATCH(run_chebyshev)(plan, batch, out);
    };
  }

 private:
  const System* system_;
};

}  // namespace

std::unique_ptr<Kernel> make_chebyshev_kernel(const System& system) {
  if (system.qubits > kMostStateQubits) return nullptr;
  return std::make_unique<ChebyshevKernel>(system);
}

}  // namespace qhl
#endif
