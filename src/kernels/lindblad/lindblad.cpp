#include "kernels/lindblad/lindblad.hpp"

#include <bit>

namespace qhl {
namespace {

// Pauli strings by their labels.
class PauliAlgebra {
 public:
  using Sum = std::vector<std::pair<std::uint32_t, Complex>>;

  explicit PauliAlgebra(int qubits) : qubits_(qubits) {}

  [[nodiscard]] std::uint32_t label(const PauliMasks& masks) const {
    return static_cast<std::uint32_t>(masks.flips << qubits_ | masks.signs);
  }
  [[nodiscard]] std::uint32_t flips(std::uint32_t label) const { return label >> qubits_; }
  [[nodiscard]] std::uint32_t signs(std::uint32_t label) const {
    return label & ((1U << qubits_) - 1);
  }
  [[nodiscard]] int y_count(std::uint32_t label) const {
    return std::popcount(flips(label) & signs(label));
  }

  static Complex power_of_i(int exponent) {
    constexpr std::array<Complex, 4> kPowers = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    return kPowers.at(exponent & 3);
  }
  // a b = phase(a, b) (a ^ b), since a string is i^y_count X^flips Z^signs.
  [[nodiscard]] Complex phase(std::uint32_t a, std::uint32_t b) const {
    return power_of_i(y_count(a) + y_count(b) - y_count(a ^ b) +
                      2 * std::popcount(signs(a) & flips(b)));
  }

  [[nodiscard]] Sum sum_of(const ComplexOperator& op) const {
    Sum sum;
    for (const auto& [pauli, weight] : op) sum.emplace_back(label({pauli, qubits_}), weight);
    return sum;
  }

 private:
  int qubits_;
};

// In Heisenberg's picture, dP/dt = i [H, P] + the sum of rate (A^dagger P B - {A^dagger B, P} / 2).
// Imaginary parts cancel between the two orders of A and B.
class HeisenbergRows {
 public:
  HeisenbergRows(int qubits, const std::vector<PauliTerm>& terms,
                 std::span<const Dissipator> dissipators = {})
      : algebra_(qubits), terms_(&terms), dissipators_(dissipators) {
    for (const PauliTerm& term : terms) labels_.push_back(algebra_.label({term.pauli, qubits}));
    for (const Dissipator& dissipator : dissipators)
      parts_.push_back({algebra_.sum_of(dissipator.a), algebra_.sum_of(dissipator.b)});
  }

  void operator()(std::uint32_t p, MatrixRow& row) const {
    for (std::size_t t = 0; t < labels_.size(); ++t) {
      const double weight = -2 * algebra_.phase(labels_[t], p).imag();
      if (weight != 0) row.real[labels_[t] ^ p].add((*terms_)[t], weight);
    }
    for (std::size_t d = 0; d < parts_.size(); ++d) {
      for (const auto& [a, weight_a] : parts_[d][0]) {
        for (const auto& [b, weight_b] : parts_[d][1]) {
          const Complex around = algebra_.phase(a, p) * algebra_.phase(a ^ p, b);
          const Complex beside = algebra_.phase(a, b) * algebra_.phase(a ^ b, p).real();
          const double weight = (std::conj(weight_a) * weight_b * (around - beside)).real();
          if (weight != 0) row.real[a ^ b ^ p].add(dissipators_[d].rate, weight);
        }
      }
    }
  }

 private:
  PauliAlgebra algebra_;
  const std::vector<PauliTerm>* terms_;
  std::span<const Dissipator> dissipators_;
  std::vector<std::uint32_t> labels_;
  std::vector<std::array<PauliAlgebra::Sum, 2>> parts_;
};

// A term fails to commute with half of the strings, and jumps add about half an entry a row.
double lindblad_work(const System& system) {
  return std::pow(4.0, system.qubits) *
         (static_cast<double>(system.terms.size() + system.dissipators.size()) / 2 + 4);
}

class LindbladKernel : public SteppingKernel {
 public:
  explicit LindbladKernel(const System& system)
      : SteppingKernel(system, std::pow(4.0, system.qubits), lindblad_work(system)),
        algebra_(system.qubits) {}

  [[nodiscard]] std::string_view name() const override { return "lindblad"; }

 protected:
  void add_needs(const Program& program, Needs& needs) const override {
    if (program.measure != kEcho) {
      for (const std::uint32_t label : measured_strings(program.measure))
        needs.seeds.push_back(label);
      return;
    }
    const Amplitudes state = program.initial_state();
    for (std::uint32_t label = 0; label < state.size() * state.size(); ++label) {
      if (expectation_in(state, label) != 0) needs.seeds.push_back(label);
    }
  }

  [[nodiscard]] SubspaceRecipe recipe(const Needs& needs) const override {
    const System& of = system();
    const auto unitary = [&](const std::vector<PauliTerm>& terms, bool wanted) {
      return wanted ? HeisenbergRows(of.qubits, terms) : SubspaceRecipe::RowOf();
    };
    return {&of.tape,
            false,
            std::size_t{1} << 2 * of.qubits,
            needs.seeds,
            {},
            unitary(of.before, !of.before.empty()),
            HeisenbergRows(of.qubits, of.terms, of.dissipators),
            unitary(of.terms, needs.undoes),
            unitary(of.after, !of.after.empty())};
  }

  [[nodiscard]] SparseState pure_state(const Program& program,
                                       const Subspace& space) const override {
    const Amplitudes state = program.initial_state();
    SparseState sparse;
    for (std::uint32_t place = 0; place < space.labels.size(); ++place) {
      const double value = expectation_in(state, space.labels[place]);
      if (value != 0) sparse.emplace_back(place, value);
    }
    return sparse;
  }

  [[nodiscard]] std::vector<std::uint32_t> table(const Program& program,
                                                 const Subspace& space) const override {
    std::vector<std::uint32_t> places = measured_strings(program.measure);
    for (std::uint32_t& entry : places) entry = space.places[entry];
    return places;
  }

  void run(const SteppingPlan& plan, Frame& frame, Output out) const override {
    evaluate_lindblad(plan, frame, out);
  }

 private:
  // Entry k has the Paulis of the qubits whose bit is 1 in the outcome k.
  [[nodiscard]] std::vector<std::uint32_t> measured_strings(const std::string& measure) const {
    std::vector<std::uint32_t> labels = {0};
    for (int q = system().qubits; q-- > 0;) {
      if (measure[q] == 'I') continue;
      const std::uint32_t own = algebra_.label({{{q, measure[q]}}, system().qubits});
      for (std::size_t k = 0, count = labels.size(); k < count; ++k)
        labels.push_back(labels[k] | own);
    }
    return labels;
  }

  [[nodiscard]] double expectation_in(const Amplitudes& state, std::uint32_t label) const {
    Complex sum = 0;
    for (std::size_t z = 0; z < state.size(); ++z) {
      const Complex term = std::conj(state[z ^ algebra_.flips(label)]) * state[z];
      sum += odd_parity(z & algebra_.signs(label)) ? -term : term;
    }
    const double value = (sum * PauliAlgebra::power_of_i(algebra_.y_count(label))).real();
    return std::abs(value) < 1e-15 ? 0 : value;
  }

  PauliAlgebra algebra_;
};

}  // namespace

std::unique_ptr<Kernel> make_lindblad_kernel(const System& system) {
  if (system.qubits > kMostOpenQubits) return nullptr;
  return std::make_unique<LindbladKernel>(system);
}

}  // namespace qhl
