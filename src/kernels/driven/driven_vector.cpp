// The vector code of the driven kernel.
#include "kernels/driven/driven.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/driven/driven_vector.cpp"
#include <hwy/foreach_target.h>

#include "kernels/stepping/walker-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

// The Picture of amplitudes.
template <std::size_t kWidth>
class StateVector {
 public:
  static constexpr bool kComplex = true;
  using Real = Pack<kWidth>;
  using Value = ComplexPack<kWidth>;

  explicit StateVector(const SteppingPlan& plan)
      : plan_(&plan), space_(plan.space.get()), absorbs_(absorbs_after(*plan.system, *space_)) {}

  void prepare(const Program& program, const double* /*lanes*/, double* state) const {
    std::fill_n(state, 2 * space_->labels.size() * Real::kSize, 0.0);
    for (const auto& [place, amplitude] : plan_->starts.at(program.prepare))
      Value::filled(amplitude).write(state, place);
  }

  // Up to a global phase.
  void pulse(const std::string& paulis, double* state) const {
    const PauliMasks masks(paulis);
    const auto signed_value = [&](std::size_t place) HWY_ATTR {
      return Value::read(state, place) *
             Real::filled(odd_parity(space_->labels[place] & masks.signs) ? -1 : 1);
    };
    for (std::size_t place = 0; place < space_->labels.size(); ++place) {
      const std::size_t partner = space_->places[space_->labels[place] ^ masks.flips];
      if (partner < place) continue;
      const Value other = signed_value(partner);
      signed_value(place).write(state, partner);
      other.write(state, place);
    }
  }

  void measure(std::size_t task, const double* lanes, const double* state, double* bins) {
    const std::string& bases = plan_->tasks[task].program.measure;
    const SteppingPlan::Reading& reading = plan_->readings[task];
    if (bases == kEcho) {
      Value overlap = Value::filled(0);
      for (const auto& [place, amplitude] : reading.echo)
        overlap =
            Value::read(state, place).times_plus(Value::filled(std::conj(amplitude)), overlap);
      overlap.norm().write(bins, 0);
      return (Real::filled(1) - overlap.norm()).write(bins, 1);
    }
    if (absorbs_ || bases.find_first_of("XY") != std::string::npos)
      state = rotated(bases, lanes, state);
    std::fill_n(bins, Real::kSize << outcome_width(bases), 0.0);
    for (std::size_t k = 0; k < reading.table.size(); ++k)
      (Value::read(state, k).norm() + Real::read(bins, reading.table[k]))
          .write(bins, reading.table[k]);
  }

 private:
  // Up to phases that no measurement sees, a qubit's unitary turns the phase of its 1 and then
  // rotates by a real angle.
  struct Rotation {
    Value phase;
    Real cosine;
    Real sine;
  };

  [[nodiscard]] Rotation rotation_of(int qubit, char basis, const double* lanes) const {
    const Real tiny = Real::filled(1e-150);  // keeps 0 / 0 away
    std::array<Real, 3> axis = {Real::filled(0), Real::filled(0), Real::filled(0)};
    for (const PauliTerm& term : plan_->system->after) {
      const auto& [own, letter] = *term.pauli.begin();
      if (absorbs_ && own == qubit) axis[letter - 'X'] = Real::read(term, lanes);
    }
    const Real angle = (axis[0] * axis[0] + axis[1] * axis[1] + axis[2] * axis[2]).root() + tiny;
    const Value turn = Value::phase(angle);
    const Real scale = turn.im / angle;
    // exp(-i axis . sigma) has the rows (u, v) and (-conj v, conj u).
    const Value u = {turn.re, -(axis[2] * scale)};
    const Value v = {-(axis[1] * scale), -(axis[0] * scale)};
    const auto [zero, one] = qubit_state(eigenstate(basis, '0'));
    const Value first = Value::filled(std::conj(zero));
    const Value second = Value::filled(std::conj(one));
    const Value a = first * u - second * v.conjugated() + Value{tiny, Real::filled(0)};
    const Value b = first * v + second * u.conjugated() + Value{tiny, Real::filled(0)};
    const Real cosine = a.norm().root();
    const Real sine = b.norm().root();
    return {(b * (Real::filled(1) / sine)) * (a.conjugated() * (Real::filled(1) / cosine)), cosine,
            sine};
  }

  // All 2^n amplitudes, in the measured bases.
  const double* rotated(const std::string& bases, const double* lanes, const double* state) {
    const std::size_t size = space_->places.size();
    double* all_states = reserve(rotated_, 2 * size * Real::kSize);
    for (std::size_t z = 0; z < size; ++z) {
      const std::uint32_t place = space_->places[z];
      (place == Subspace::kAbsent ? Value::filled(0) : Value::read(state, place))
          .write(all_states, z);
    }
    for (int q = 0; q < std::ssize(bases); ++q) {
      if (bases[q] == 'I' || (bases[q] == 'Z' && !absorbs_)) continue;
      rotate(rotation_of(q, bases[q], lanes), size >> (q + 1), size, all_states);
    }
    return all_states;
  }

  static HWY_INLINE void rotate(const Rotation& rotation, std::size_t bit, std::size_t size,
                                double* state) {
    const auto [phase, cosine, sine] = rotation;
    for (std::size_t base = 0; base < size; base += 2 * bit) {
      for (std::size_t z = base; z < base + bit; ++z) {
        const Value zero = Value::read(state, z);
        const Value one = Value::read(state, z + bit) * phase;
        one.times_plus(sine, zero * cosine).write(state, z);
        Value{zero.re.times_from(sine, one.re * cosine), zero.im.times_from(sine, one.im * cosine)}
            .write(state, z + bit);
      }
    }
  }

  const SteppingPlan* plan_;
  const Subspace* space_;
  bool absorbs_;
  Rows rotated_;
};

void run_driven(const SteppingPlan& plan, Frame& frame, Output out) {
  walk_all<StateVector>(plan, frame, out);
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {

HWY_EXPORT(run_driven);

void evaluate_driven(const SteppingPlan& plan, Frame& frame, Output out) {
  HWY_DYNAMIC_DISPATCH(run_driven)(plan, frame, out);
}

}  // namespace qhl
#endif
