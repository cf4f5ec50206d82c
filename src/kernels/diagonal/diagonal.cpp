#include "kernels/diagonal/diagonal.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/diagonal/diagonal.cpp"
#include <hwy/foreach_target.h>

#include "kernels/detector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// kWidth vectors of hypotheses go through the same steps side by side, which hides the latency of
// the short chains of multiplications. Vector v of entry k of an array is at k * kWidth + v.
template <typename Real, std::size_t kWidth>
class Phases {
 public:
  static constexpr std::size_t kHypotheses = kWidth * kLanesOf<Real>;

  explicit Phases(const DiagonalPlan& plan)
      : plan_(&plan), bits_(plan.structure->bits.size() - (plan.structure->even ? 1 : 0)) {
    thread_local std::vector<Real, AlignedAllocator<Real>> scratch;
    const std::size_t terms = plan.angles.terms.size();
    scratch.resize(std::max(scratch.size(),
                            2 * kHypotheses * (terms + plan.detector.size + plan.detector.bins)));
    gains_ = scratch.data();
    state_ = entry(gains_, terms);
  }

  HWY_INLINE void run(const Batch& batch, std::size_t start, Output out) const {
    fill_gains(batch.rows + start);
    build();
    const std::size_t size = plan_->detector.size;
    if constexpr (std::is_same_v<Real, float>) {
      const Pack amplitudes = project<kWidth>(plan_->detector, 0, state_);
      QHL_EACH(v, kWidth) hn::Store(norm(amplitudes[v]), Floats(), gains_ + v * kLanesOf<Real>);
      for (std::size_t i = 0; i < kHypotheses; i += kLanes)
        store(load(gains_ + i), out.data + start + i);
    } else {
      for (std::size_t z = plan_->initial.size(); z-- > 0;) {
        Pack amplitude;
        amplitude.fill(all(plan_->initial[z].real(), plan_->initial[z].imag()));
        put(times_pack(get(state_, (z >> bits_) != 0 ? size - 1 - z : z), amplitude), state_, z);
      }
      detect<kWidth>(plan_->detector, batch, start, state_, entry(state_, size), out);
    }
  }

 private:
  using Pack = std::array<ComplexLanes<Real>, kWidth>;

  static HWY_INLINE Real* entry(Real* array, std::size_t k) { return array + 2 * k * kHypotheses; }
  static HWY_INLINE Pack get(Real* array, std::size_t k) {
    Pack pack;
    QHL_EACH(v, kWidth) pack[v] = load_at(entry(array, k), v);
    return pack;
  }
  static HWY_INLINE void put(const Pack& pack, Real* array, std::size_t k) {
    QHL_EACH(v, kWidth) store_at(pack[v], entry(array, k), v);
  }
  static HWY_INLINE Pack times_pack(Pack a, const Pack& b) {
    QHL_EACH(v, kWidth) a[v] = times(a[v], b[v]);
    return a;
  }

  // Where a term's sign turns from + to -, the phase gains exp(2 i angle). The angles are always
  // found and reduced in double precision.
  HWY_INLINE void fill_gains(const double* lanes) const {
    constexpr std::size_t kVectors = kHypotheses / kLanes;
    const std::size_t terms = plan_->angles.terms.size();
    for (std::size_t term = 0; term < terms; ++term) {
      const std::array<Vec, kVectors> angles = angles_of<kVectors>(plan_->angles, term, lanes);
      QHL_EACH(v, kVectors) store(reduced(angles[v]), entry(gains_, term) + v * kLanes);
    }
    for (std::size_t term = 0; term < terms; ++term) {
      std::array<hn::Vec<TagOf<Real>>, kWidth> angles;
      QHL_EACH(v, kWidth)
      angles[v] = hn::Load(TagOf<Real>(), entry(gains_, term) + v * kLanesOf<Real>);
      Pack gains = small_phases(angles);
      QHL_EACH(v, kWidth) gains[v] = squared(gains[v]);
      put(gains, gains_, term);
    }
  }

  // Fills the state with exp(-i E(z) t) / exp(-i E(0) t) for z below 2^bits_.
  HWY_INLINE void build() const {
    const DiagonalStructure& structure = *plan_->structure;
    Pack one;
    one.fill({hn::Set(TagOf<Real>(), 1), hn::Zero(TagOf<Real>())});
    put(one, state_, 0);
    for (std::size_t bit = 0, half = 1; bit < bits_; ++bit, half *= 2) {
      const DiagonalStructure::Bit& terms = structure.bits[bit];
      // First the gain from setting this bit, for every value of the lower ones.
      Real* upper = entry(state_, half);
      Pack first = terms.terms.empty() ? one : get(gains_, terms.terms[0]);
      for (std::size_t k = 1; k < terms.terms.size(); ++k)
        first = times_pack(first, get(gains_, terms.terms[k]));
      put(first, upper, 0);
      auto pair = terms.pairs.begin();
      for (std::size_t lower = 0, filled = 1; lower < bit; ++lower, filled *= 2) {
        const bool coupled = pair != terms.pairs.end() && pair->lower_bit == lower;
        Pack change = coupled ? get(gains_, (pair++)->term) : one;
        QHL_EACH(v, kWidth) change[v] = conjugate(squared(change[v]));
        for (std::size_t z = 0; z < filled; ++z)
          put(times_pack(get(upper, z), change), upper, filled + z);
      }
      for (std::size_t z = 1; z < half; ++z)
        put(times_pack(get(upper, z), get(state_, z)), upper, z);
    }
    for (const auto& [term, mask] : structure.wide) {
      for (std::size_t z = 0; z < std::size_t{1} << bits_; ++z) {
        if (odd_parity(z & mask)) put(times_pack(get(state_, z), get(gains_, term)), state_, z);
      }
    }
  }

  const DiagonalPlan* plan_;
  std::size_t bits_;
  Real* gains_;
  Real* state_;
};

template <typename Real, std::size_t kWidth>
std::size_t run_from(std::size_t start, const DiagonalPlan& plan, const Batch& batch, Output out) {
  constexpr std::size_t kStep = Phases<Real, kWidth>::kHypotheses;
  if (start + kStep - kLanes >= batch.count) return start;
  const Phases<Real, kWidth> phases(plan);
  for (; start + kStep - kLanes < batch.count; start += kStep) phases.run(batch, start, out);
  return start;
}

void run_diagonal(const DiagonalPlan& plan, const Batch& batch, Output out) {
  const bool fits_cache = plan.detector.size <= 64;
  std::size_t done = 0;
  if (plan.rough)
    done = fits_cache ? run_from<float, kSideBySide>(0, plan, batch, out)
                      : run_from<float, 1>(0, plan, batch, out);
  if (fits_cache) done = run_from<double, kSideBySide>(done, plan, batch, out);
  run_from<double, 1>(done, plan, batch, out);
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(run_diagonal);

namespace {

class DiagonalKernel : public DirectKernel {
 public:
  explicit DiagonalKernel(const System& system) : system_(&system) {
    structure_.bits.resize(system.qubits);
    for (std::size_t t = 0; t < system.terms.size(); ++t) {
      const std::size_t mask = PauliMasks(system.terms[t].pauli, system.qubits).signs;
      structure_.even &= !odd_parity(mask);
      if (std::popcount(mask) > 2) {
        structure_.wide.push_back({t, mask});
        continue;
      }
      const std::size_t low = std::countr_zero(mask);
      const std::size_t high = std::bit_width(mask) - 1;
      structure_.bits[low].terms.push_back(t);
      if (low == high) continue;
      structure_.bits[high].terms.push_back(t);
      structure_.bits[high].pairs.push_back({low, t});
    }
    for (auto& bit : structure_.bits) {
      std::sort(bit.pairs.begin(), bit.pairs.end(),
                [](auto a, auto b) { return a.lower_bit < b.lower_bit; });
    }
  }

  [[nodiscard]] std::string_view name() const override { return "diagonal"; }
  [[nodiscard]] double scratch_bytes() const override { return 256 * std::exp2(system_->qubits); }

  [[nodiscard]] double cost(const Program& program, double outcomes) const override {
    if (!program.plain()) return HUGE_VAL;
    const double phases = std::exp2(system_->qubits - (structure_.even ? 1 : 0));
    const double bras = Detector::bras_needed(program, outcomes);
    const double measuring =
        projects(bras) ? 3 * bras * phases : (4 * system_->qubits + 8) * std::exp2(system_->qubits);
    return 30 * static_cast<double>(system_->terms.size()) +
           (8 + 2 * static_cast<double>(structure_.wide.size())) * phases + measuring;
  }

  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override {
    return make_circuit(program, outcomes, false);
  }
  [[nodiscard]] Circuit rough_circuit(const Program& program,
                                      const Outcomes& outcomes) const override {
    return make_circuit(program, outcomes, true);
  }

 private:
  [[nodiscard]] Circuit make_circuit(const Program& program, const Outcomes& outcomes,
                                     bool rough) const {
    DiagonalPlan plan{&structure_, Angles(program), {}, program.initial_state()};
    if (projects(Detector::bras_needed(program, static_cast<double>(outcomes.size())))) {
      const Amplitudes initial = std::exchange(plan.initial, {});
      plan.detector = Detector::projecting(program, outcomes, [&](Amplitudes ket) {
        for (std::size_t z = 0; z < ket.size(); ++z) ket[z] = std::conj(ket[z]) * initial[z];
        if (!structure_.even) return ket;
        for (std::size_t z = 0; z < ket.size() / 2; ++z) ket[z] += ket[ket.size() - 1 - z];
        ket.resize(ket.size() / 2);
        return ket;
      });
    } else {
      plan.detector = Detector::rotating(program, outcomes);
    }
    const Detector& detector = plan.detector;
    plan.rough = rough && detector.projects && detector.bins == 1 && detector.bin_of.size() == 1;
    return [plan = std::move(plan)](const Batch& batch, Output out) {
      HWY_DYNAMIC_DISPATCH(run_diagonal)(plan, batch, out);
    };
  }

  [[nodiscard]] bool projects(double bras) const { return bras <= system_->qubits; }

  const System* system_;
  DiagonalStructure structure_;
};

}  // namespace

std::unique_ptr<Kernel> make_diagonal_kernel(const System& system) {
  const auto diagonal = [](const PauliTerm& term) { return is_diagonal(term.pauli); };
  if (system.qubits > kMostStateQubits ||
      !std::all_of(system.terms.begin(), system.terms.end(), diagonal))
    return nullptr;
  return std::make_unique<DiagonalKernel>(system);
}

}  // namespace qhl
#endif
