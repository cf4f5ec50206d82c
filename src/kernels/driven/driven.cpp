#include "kernels/driven/driven.hpp"

#include <algorithm>

namespace qhl {
namespace {

// The rows of -i times the sum of the terms.
SubspaceRecipe::RowOf schroedinger_rows(const std::vector<PauliTerm>& terms, int qubits) {
  std::vector<PauliMasks> masks;
  masks.reserve(terms.size());
  for (const PauliTerm& term : terms) masks.emplace_back(term.pauli, qubits);
  return [&terms, masks = std::move(masks)](std::uint32_t label, MatrixRow& row) {
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const auto column = static_cast<std::uint32_t>(label ^ masks[t].flips);
      const int quarter_turns =
          masks[t].y_count + 3 + (odd_parity(column & masks[t].signs) ? 2 : 0);
      (quarter_turns % 2 == 0 ? row.real : row.imaginary)[column].add(
          terms[t], quarter_turns % 4 < 2 ? 1 : -1);
    }
  };
}

double schroedinger_work(const System& system) {
  std::set<std::size_t> flips = {0};
  for (const PauliTerm& term : system.terms)
    flips.insert(PauliMasks(term.pauli, system.qubits).flips);
  return std::exp2(system.qubits) * (2 * static_cast<double>(flips.size()) + 6);
}

class DrivenKernel : public SteppingKernel {
 public:
  explicit DrivenKernel(const System& system)
      : SteppingKernel(system, std::exp2(system.qubits), schroedinger_work(system)) {}

  [[nodiscard]] std::string_view name() const override { return "driven"; }

 protected:
  [[nodiscard]] bool holds_amplitudes() const override { return true; }

  void add_needs(const Program& program, Needs& needs) const override {
    const Amplitudes state = program.initial_state();
    for (std::uint32_t z = 0; z < state.size(); ++z) {
      if (state[z] != 0.0) needs.seeds.push_back(z);
    }
    for (const Segment& segment : program.segments)
      needs.flips.insert(static_cast<std::uint32_t>(PauliMasks(segment.pulse).flips));
  }

  [[nodiscard]] SubspaceRecipe recipe(const Needs& needs) const override {
    const System& of = system();
    const auto rows = [&](const std::vector<PauliTerm>& terms, bool wanted) {
      return wanted ? schroedinger_rows(terms, of.qubits) : SubspaceRecipe::RowOf();
    };
    const auto joins = [](const PauliTerm& term) { return term.pauli.size() > 1; };
    const bool applies_after =
        needs.echoes ? !of.after.empty() : std::ranges::any_of(of.after, joins);
    return {&of.tape,
            true,
            std::size_t{1} << of.qubits,
            needs.seeds,
            {needs.flips.begin(), needs.flips.end()},
            rows(of.before, !of.before.empty()),
            rows(of.terms, true),
            rows(of.terms, needs.undoes),
            rows(of.after, applies_after)};
  }

  [[nodiscard]] SparseState pure_state(const Program& program,
                                       const Subspace& space) const override {
    const Amplitudes state = program.initial_state();
    SparseState sparse;
    for (std::size_t z = 0; z < state.size(); ++z) {
      if (state[z] != 0.0) sparse.emplace_back(space.places[z], state[z]);
    }
    return sparse;
  }

  [[nodiscard]] std::vector<std::uint32_t> table(const Program& program,
                                                 const Subspace& space) const override {
    std::vector<std::uint32_t> bins = {0};
    for (const char basis : program.measure) {
      std::vector<std::uint32_t> longer;
      for (const std::uint32_t bin : bins) {
        longer.push_back(basis == 'I' ? bin : 2 * bin);
        longer.push_back(basis == 'I' ? bin : 2 * bin + 1);
      }
      bins = std::move(longer);
    }
    if (absorbs_after(system(), space) || program.measure.find_first_of("XY") != std::string::npos)
      return bins;
    std::vector<std::uint32_t> own;
    own.reserve(space.labels.size());
    for (const std::uint32_t label : space.labels) own.push_back(bins[label]);
    return own;
  }

  void run(const SteppingPlan& plan, Frame& frame, Output out) const override {
    evaluate_driven(plan, frame, out);
  }
};

}  // namespace

bool absorbs_after(const System& system, const Subspace& space) {
  return !system.after.empty() && space.after.entries() == 0;
}

std::unique_ptr<Kernel> make_driven_kernel(const System& system) {
  if (system.qubits > kMostDrivenQubits || !system.dissipators.empty() || system.misprepares())
    return nullptr;
  return std::make_unique<DrivenKernel>(system);
}

}  // namespace qhl
