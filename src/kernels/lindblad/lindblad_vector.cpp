// The vector code of the lindblad kernel.
#include "kernels/lindblad/lindblad.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lindblad/lindblad_vector.cpp"
#include <hwy/foreach_target.h>

#include "kernels/stepping/walker-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

// The Picture of the expectations of Pauli strings.
template <std::size_t kWidth>
class PauliVector {
 public:
  static constexpr bool kComplex = false;
  using Real = Pack<kWidth>;

  explicit PauliVector(const SteppingPlan& plan)
      : plan_(&plan), labels_(&plan.space->labels), qubits_(plan.system->qubits) {}

  // A preparation error shortens its qubit's Bloch vector.
  void prepare(const Program& program, const double* lanes, double* state) const {
    std::fill_n(state, labels_->size() * Real::kSize, 0.0);
    const bool errs = program.amplitudes.empty() && plan_->system->misprepares();
    for (const auto& [place, expectation] : plan_->starts.at(program.prepare)) {
      const std::uint32_t support = (*labels_)[place] | (*labels_)[place] >> qubits_;
      Real value = Real::filled(expectation.real());
      for (int q = 0; errs && q < qubits_; ++q) {
        if ((support >> (qubits_ - 1 - q) & 1) != 0)
          value =
              (value * 2).times_from(Real::read(plan_->system->preparation_error[q], lanes), value);
      }
      value.write(state, place);
    }
  }

  // It negates the strings with which it anticommutes.
  void pulse(const std::string& paulis, double* state) const {
    const PauliMasks masks(paulis);
    const std::size_t crossed = masks.signs << qubits_ | masks.flips;
    for (std::size_t place = 0; place < labels_->size(); ++place) {
      if (odd_parity((*labels_)[place] & crossed)) (-Real::read(state, place)).write(state, place);
    }
  }

  void measure(std::size_t task, const double* /*lanes*/, const double* state, double* bins) const {
    const SteppingPlan::Reading& reading = plan_->readings[task];
    if (!reading.echo.empty()) {
      Real returned = Real::filled(0);
      for (const auto& [place, expectation] : reading.echo)
        returned = returned + Real::read(state, place) * std::ldexp(expectation.real(), -qubits_);
      returned.write(bins, 0);
      return (Real::filled(1) - returned).write(bins, 1);
    }
    // Each qubit's projectors are (1 + P) / 2 and (1 - P) / 2.
    const std::size_t count = reading.table.size();
    const double share = 1 / static_cast<double>(count);
    for (std::size_t k = 0; k < count; ++k)
      (Real::read(state, reading.table[k]) * share).write(bins, k);
    for (std::size_t bit = 1; bit < count; bit *= 2) {
      for (std::size_t base = 0; base < count; base += 2 * bit) {
        for (std::size_t k = base; k < base + bit; ++k) {
          const Real without = Real::read(bins, k);
          const Real with = Real::read(bins, k + bit);
          (without + with).write(bins, k);
          (without - with).write(bins, k + bit);
        }
      }
    }
  }

 private:
  const SteppingPlan* plan_;
  const std::vector<std::uint32_t>* labels_;
  int qubits_;
};

void run_lindblad(const SteppingPlan& plan, Frame& frame, Output out) {
  walk_all<PauliVector>(plan, frame, out);
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {

HWY_EXPORT(run_lindblad);

void evaluate_lindblad(const SteppingPlan& plan, Frame& frame, Output out) {
  HWY_DYNAMIC_DISPATCH(run_lindblad)(plan, frame, out);
}

}  // namespace qhl
#endif
