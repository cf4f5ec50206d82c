#include "likelihood/diagonal.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "likelihood/diagonal.cpp"
#include <hwy/foreach_target.h>

#include "likelihood/detector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// Fills `state` with exp(-i E(z) t) / exp(-i E(0) t) for z below 2^bits. Where a term's sign turns
// from + to -, the phase gains that term's gain, exp(2 i angle); `gains` has a row for each term.
HWY_INLINE void build_phases(const DiagonalStructure& structure, std::size_t bits,
                             const double* gains, std::size_t stride, double* state) {
  const auto gain = [&](std::size_t term) HWY_ATTR { return load_at(gains, term * stride); };
  store_at(all(1, 0), state, 0);
  for (std::size_t bit = 0, half = 1; bit < bits; ++bit, half *= 2) {
    const DiagonalStructure::Bit& terms = structure.bits[bit];
    // First the gain from setting this bit, for every value of the lower ones.
    double* upper = state + half * kComplexSize;
    ComplexVec first = terms.terms.empty() ? all(1, 0) : gain(terms.terms[0]);
    for (std::size_t k = 1; k < terms.terms.size(); ++k) first = times(first, gain(terms.terms[k]));
    store_at(first, upper, 0);
    auto pair = terms.pairs.begin();
    for (std::size_t lower = 0, filled = 1; lower < bit; ++lower, filled *= 2) {
      const bool coupled = pair != terms.pairs.end() && pair->lower_bit == lower;
      const ComplexVec change = coupled ? conjugate(squared(gain((pair++)->term))) : all(1, 0);
      for (std::size_t z = 0; z < filled; ++z)
        store_at(times(load_at(upper, z), change), upper, filled + z);
    }
    for (std::size_t z = 1; z < half; ++z)
      store_at(times(load_at(upper, z), load_at(state, z)), upper, z);
  }
  for (const auto& [term, mask] : structure.wide) {
    for (std::size_t z = 0; z < std::size_t{1} << bits; ++z) {
      if (odd_parity(z & mask)) store_at(times(load_at(state, z), gain(term)), state, z);
    }
  }
}

void run_diagonal(const DiagonalPlan& plan, const Batch& batch, Output out) {
  // Sines for a few vectors at a time: enough independent work to hide the polynomials' latency.
  constexpr std::size_t kAtOnce = 4;
  const DiagonalStructure& structure = *plan.structure;
  const std::size_t terms = plan.angles.terms.size();
  const std::size_t bits = structure.bits.size() - (structure.even ? 1 : 0);
  const std::size_t size = plan.detector.size;
  thread_local Rows scratch;
  double* gains = reserve(scratch, (kAtOnce * terms + size + plan.detector.bins) * kComplexSize);
  double* state = gains + kAtOnce * terms * kComplexSize;
  for (std::size_t start = 0; start < batch.count; start += kAtOnce * kLanes) {
    const std::size_t vectors = std::min(kAtOnce, (batch.count - start + kLanes - 1) / kLanes);
    for (std::size_t term = 0; term < terms; ++term) {
      for (std::size_t v = 0; v < vectors; ++v) {
        store_at(turn(angle_of(plan.angles, term, batch.rows + start + v * kLanes)), gains,
                 term * kAtOnce + v);
      }
    }
    for (std::size_t v = 0; v < vectors; ++v) {
      build_phases(structure, bits, gains + v * kComplexSize, kAtOnce, state);
      for (std::size_t z = plan.initial.size(); z-- > 0;) {
        const ComplexVec phase = load_at(state, (z >> bits) != 0 ? size - 1 - z : z);
        store_at(times(phase, all(plan.initial[z].real(), plan.initial[z].imag())), state, z);
      }
      detect(plan.detector, batch, start + v * kLanes, state, state + size * kComplexSize, out);
    }
  }
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(run_diagonal);

namespace {

class DiagonalKernel : public Kernel {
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

  [[nodiscard]] double cost(const Experiment& experiment, double outcomes) const override {
    const double phases = std::exp2(system_->qubits - (structure_.even ? 1 : 0));
    const double bras = Detector::bras_needed(experiment, outcomes, system_->noise);
    const double measuring =
        projects(bras) ? 3 * bras * phases : (4 * system_->qubits + 8) * std::exp2(system_->qubits);
    return 30 * static_cast<double>(system_->terms.size()) +
           (8 + 2 * static_cast<double>(structure_.wide.size())) * phases + measuring;
  }

  [[nodiscard]] Circuit compile(const Experiment& experiment,
                                const Outcomes& outcomes) const override {
    const Noise& noise = system_->noise;
    DiagonalPlan plan{&structure_, Angles(*system_, experiment), {}, initial_state(experiment)};
    if (projects(Detector::bras_needed(experiment, static_cast<double>(outcomes.size()), noise))) {
      const Amplitudes initial = std::exchange(plan.initial, {});
      plan.detector = Detector::projecting(experiment, outcomes, noise, [&](Amplitudes ket) {
        for (std::size_t z = 0; z < ket.size(); ++z) ket[z] = std::conj(ket[z]) * initial[z];
        if (!structure_.even) return ket;
        for (std::size_t z = 0; z < ket.size() / 2; ++z) ket[z] += ket[ket.size() - 1 - z];
        ket.resize(ket.size() / 2);
        return ket;
      });
    } else {
      plan.detector = Detector::rotating(experiment, outcomes, noise);
    }
    return [plan = std::move(plan)](const Batch& batch, Output out) {
      HWY_DYNAMIC_DISPATCH(run_diagonal)(plan, batch, out);
    };
  }

 private:
  [[nodiscard]] bool projects(double bras) const { return bras <= system_->qubits; }

  const System* system_;
  DiagonalStructure structure_;
};

}  // namespace

std::unique_ptr<Kernel> make_diagonal_kernel(const System& system) {
  const auto diagonal = [](const Term& term) { return is_diagonal(term.pauli); };
  if (system.qubits > kMostStateQubits ||
      !std::all_of(system.terms.begin(), system.terms.end(), diagonal))
    return nullptr;
  return std::make_unique<DiagonalKernel>(system);
}

}  // namespace qhl
#endif
