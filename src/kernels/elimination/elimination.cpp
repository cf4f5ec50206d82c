#include "kernels/elimination/elimination.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/elimination/elimination.cpp"
#include <hwy/foreach_target.h>

#include "kernels/hypotheses-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// A table index has one digit per open qubit: its z, and for a density matrix z + 2 z'.
template <std::size_t kDigitBits>
struct Table {
  static constexpr std::size_t kDigits = std::size_t{1} << kDigitBits;
  double* entries;
  std::size_t size = 1;

  HWY_INLINE void open(const std::array<ComplexVec, kDigits>& weights) {
    for (std::size_t digit = kDigits; digit-- > 0;) {
      for (std::size_t k = 0; k < size; ++k) {
        store_at(times(load_at(entries, k), weights[digit]), entries, digit * size + k);
      }
    }
    size *= kDigits;
  }

  // `gain` is exp(2 i angle): the phase of the term's - sign relative to its + sign.
  HWY_INLINE void couple(std::size_t places, const ComplexVec& gain) {
    std::size_t mask = 0;
    for (; places != 0; places &= places - 1)
      mask |= std::size_t{1} << kDigitBits * std::countr_zero(places);
    for (std::size_t k = 0; k < size; ++k) {
      const bool ket = odd_parity(k & mask);
      const bool bra = kDigitBits == 2 && odd_parity(k & mask << 1);
      if (ket != bra)
        store_at(times(load_at(entries, k), ket ? gain : conjugate(gain)), entries, k);
    }
  }

  HWY_INLINE void close(std::size_t place) {
    const std::size_t stride = std::size_t{1} << kDigitBits * place;
    size /= kDigits;
    for (std::size_t k = 0; k < size; ++k) {
      const std::size_t low = k & (stride - 1);
      const std::size_t first = (k - low) * kDigits + low;
      ComplexVec sum = load_at(entries, first);
      for (std::size_t digit = 1; digit < kDigits; ++digit)
        sum = plus(sum, load_at(entries, first + digit * stride));
      store_at(sum, entries, k);
    }
  }
};

template <std::size_t kDigitBits>
HWY_INLINE auto qubit_weights(const EliminationPlan::Overlap& overlap, const std::string& outcome,
                              const Readout& readout) {
  std::array<ComplexVec, std::size_t{1} << kDigitBits> weights;
  const bool measured = overlap.position >= 0;
  const bool bit = measured && outcome[overlap.position] == '1';
  for (std::size_t digit = 0; digit < weights.size(); ++digit) {
    if constexpr (kDigitBits == 1) {
      const Complex weight = overlap.by_bit[bit ? 1 : 0][digit];
      weights[digit] = all(weight.real(), weight.imag());
    } else {
      const auto element = [&](const std::array<Complex, 2>& amplitudes) HWY_ATTR {
        const Complex ket = amplitudes[digit & 1];
        const Complex bra = amplitudes[digit >> 1];
        return times(all(ket.real(), ket.imag()), all(bra.real(), -bra.imag()));
      };
      const ComplexVec zero = element(overlap.by_bit[0]);
      const ComplexVec one = element(overlap.by_bit[1]);
      weights[digit] = measured ? ComplexVec{readout.read(bit, zero.re, one.re),
                                             readout.read(bit, zero.im, one.im)}
                                : plus(zero, one);
    }
  }
  return weights;
}

template <std::size_t kDigitBits>
HWY_INLINE Vec contract(const EliminationPlan& plan, const std::string& outcome,
                        const double* lanes, const double* gains, double* entries) {
  Table<kDigitBits> table{entries};
  store_at(all(1, 0), entries, 0);
  for (const EliminationStep& step : *plan.steps) {
    const Readout readout(plan.angles.system->readout[step.qubit], lanes);
    table.open(qubit_weights<kDigitBits>(plan.overlaps[step.qubit], outcome, readout));
    for (const auto& [term, places] : step.couplings) table.couple(places, load_at(gains, term));
    for (const std::size_t place : step.closed_places) table.close(place);
  }
  return kDigitBits == 1 ? norm(load_at(entries, 0)) : hn::Max(load_at(entries, 0).re, all(0));
}

void run_elimination(const EliminationPlan& plan, const Batch& batch, Output out) {
  const std::size_t terms = plan.angles.terms.size();
  thread_local Rows scratch;
  double* gains = reserve(
      scratch, (terms + (std::size_t{1} << plan.width * (plan.density ? 2 : 1))) * kComplexSize);
  double* entries = gains + terms * kComplexSize;
  for (std::size_t i = 0; i < batch.count; i += kLanes) {
    for (std::size_t t = 0; t < terms; ++t)
      store_at(turns(angles_of<1>(plan.angles, t, batch.rows + i))[0], gains, t);
    const double* lanes = batch.rows + i;
    if (plan.echo) {
      write_echo(contract<1>(plan, "", lanes, gains, entries),
                 Readout(plan.angles.system->readout[0], lanes), plan.outcomes, out, i);
      continue;
    }
    for (std::size_t k = 0; k < plan.outcomes.size(); ++k) {
      store(plan.density ? contract<2>(plan, plan.outcomes[k], lanes, gains, entries)
                         : contract<1>(plan, plan.outcomes[k], lanes, gains, entries),
            out.row(k) + i);
    }
  }
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(run_elimination);

namespace {

// A simulated device needs the density matrix, whose table then takes 128 MiB.
constexpr std::size_t kWidest = 10;

// Greedy: always open the qubit that leaves the fewest open, and then the best connected one.
class EliminationOrder {
 public:
  explicit EliminationOrder(const System& system)
      : system_(&system),
        terms_of_(system.qubits),
        unapplied_(system.qubits),
        opened_(system.qubits) {
    for (std::size_t t = 0; t < system.terms.size(); ++t) {
      missing_.push_back(system.terms[t].pauli.size());
      for (const auto& factor : system.terms[t].pauli) {
        terms_of_[factor.first].push_back(t);
        ++unapplied_[factor.first];
      }
    }
  }

  EliminationStep next() {
    EliminationStep step{best_qubit(), {}, {}};
    opened_[step.qubit] = true;
    open_.push_back(step.qubit);
    width_ = std::max(width_, open_.size());
    for (const std::size_t t : terms_of_[step.qubit]) {
      if (--missing_[t] > 0) continue;
      std::size_t places = 0;
      for (const auto& factor : system_->terms[t].pauli) {
        places |=
            std::size_t{1} << (std::find(open_.begin(), open_.end(), factor.first) - open_.begin());
        --unapplied_[factor.first];
      }
      step.couplings.push_back({t, places});
    }
    for (std::size_t place = open_.size(); place-- > 0;) {
      if (unapplied_[open_[place]] == 0) step.closed_places.push_back(place);
    }
    std::erase_if(open_, [&](int qubit) { return unapplied_[qubit] == 0; });
    return step;
  }

  [[nodiscard]] std::size_t width() const { return width_; }

 private:
  [[nodiscard]] int best_qubit() const {
    std::tuple<int, int, int, int> best(-1, 0, 0, 0);
    for (int qubit = 0; qubit < system_->qubits; ++qubit) {
      if (opened_[qubit]) continue;
      std::map<int, int> applied;
      for (const std::size_t t : terms_of_[qubit]) {
        if (missing_[t] > 1) continue;
        for (const auto& factor : system_->terms[t].pauli) ++applied[factor.first];
      }
      int closed = 0;
      for (const auto& [other, count] : applied) closed += count == unapplied_[other] ? 1 : 0;
      best = std::max(best, {closed, applied[qubit], -unapplied_[qubit], -qubit});
    }
    return -std::get<3>(best);
  }

  const System* system_;
  std::vector<std::vector<std::size_t>> terms_of_;
  std::vector<int> unapplied_;        // terms, by qubit
  std::vector<std::size_t> missing_;  // qubits, by term
  std::vector<bool> opened_;
  std::vector<int> open_;
  std::size_t width_ = 0;
};

class EliminationKernel : public DirectKernel {
 public:
  EliminationKernel(const System& system, std::vector<EliminationStep> steps, std::size_t width)
      : system_(&system), steps_(std::move(steps)), width_(width) {}

  [[nodiscard]] std::string_view name() const override { return "elimination"; }
  [[nodiscard]] bool holds_state_vector() const override { return false; }
  [[nodiscard]] double scratch_bytes() const override { return 128 * std::pow(4.0, width_); }

  [[nodiscard]] double cost(const Program& program, double outcomes) const override {
    if (!program.plain()) return HUGE_VAL;
    if (!program.amplitudes.empty()) return HUGE_VAL;
    const auto terms = static_cast<double>(system_->terms.size());
    const double table = std::pow(needs_density(program) ? 4.0 : 2.0, width_);
    return 30 * terms + outcomes * table * (8 * system_->qubits + 4 * terms);
  }

  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override {
    EliminationPlan plan{&steps_,
                         width_,
                         Angles(program),
                         {},
                         outcomes.empty() ? all_outcomes(program.measure) : outcomes,
                         program.measure == kEcho,
                         needs_density(program)};
    int position = 0;
    for (int q = 0; q < system_->qubits; ++q) {
      const char basis = plan.echo ? 'I' : program.measure[q];
      EliminationPlan::Overlap overlap{{}, basis == 'I' ? -1 : position++};
      const auto initial = qubit_state(program.prepare[q]);
      for (const std::size_t bit : {0, 1}) {
        const auto found =
            plan.echo ? initial : qubit_state(eigenstate(basis == 'I' ? 'Z' : basis, "01"[bit]));
        for (const std::size_t z : {0, 1})
          overlap.by_bit[bit][z] = std::conj(found[z]) * initial[z];
      }
      plan.overlaps.push_back(overlap);
    }
    return [plan = std::move(plan)](const Batch& batch, Output out) {
      HWY_DYNAMIC_DISPATCH(run_elimination)(plan, batch, out);
    };
  }

 private:
  [[nodiscard]] bool needs_density(const Program& program) const {
    return program.measure != kEcho &&
           (system_->misreads || program.measure.find('I') != std::string::npos);
  }

  const System* system_;
  std::vector<EliminationStep> steps_;
  std::size_t width_;
};

}  // namespace

std::unique_ptr<Kernel> make_elimination_kernel(const System& system) {
  for (const PauliTerm& term : system.terms) {
    if (!is_diagonal(term.pauli)) return nullptr;
  }
  EliminationOrder order(system);
  std::vector<EliminationStep> steps;
  for (int q = 0; q < system.qubits; ++q) {
    steps.push_back(order.next());
    if (order.width() > kWidest) return nullptr;
  }
  return std::make_unique<EliminationKernel>(system, std::move(steps), order.width());
}

}  // namespace qhl
#endif
