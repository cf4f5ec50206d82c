#include "kernels/dense/dense.hpp"

#include <algorithm>
#include <set>

#include "base/linear_algebra.hpp"

namespace qhl {
namespace {

constexpr int kMostDenseQubits = 12;
constexpr std::size_t kLargestSector = 256;

Amplitudes restricted(const Amplitudes& state, const Sector& sector) {
  Amplitudes part;
  for (const std::size_t z : sector.states) part.push_back(state[z]);
  return part;
}

// exp(-iHt) state
Amplitudes evolved(const Eigensystem<Complex>& spectrum, double time, const Amplitudes& state) {
  const std::size_t size = state.size();
  Amplitudes result(size);
  for (std::size_t k = 0; k < size; ++k) {
    const Complex* vector = &spectrum.vectors[k * size];
    Complex overlap = 0;
    for (std::size_t i = 0; i < size; ++i) overlap += std::conj(vector[i]) * state[i];
    overlap *= std::polar(1.0, -spectrum.values[k] * time);
    for (std::size_t i = 0; i < size; ++i) result[i] += overlap * vector[i];
  }
  return result;
}

class DenseKernel : public DirectKernel {
 public:
  DenseKernel(const System& system, Sectors sectors)
      : system_(&system), sectors_(std::move(sectors)) {}

  [[nodiscard]] std::string_view name() const override { return "dense"; }

  [[nodiscard]] double cost(const Program& program, double outcomes) const override {
    double sum = cost_with_spectra(program, outcomes);
    for (const Sector& sector : sectors_.sectors) {
      // Experiments share a diagonalisation, so it only tips the choice where it is large.
      if (sector.size() > 64) sum += std::pow(sector.size(), 3);
    }
    return sum;
  }

  [[nodiscard]] double cost_together(std::span<const Task> tasks) const override {
    constexpr double kPerCubeOfSize = 8;  // of a diagonalisation
    std::set<std::vector<double>> hamiltonians;
    double sum = 0;
    for (const Task& task : tasks) {
      sum += cost_with_spectra(task.program, static_cast<double>(task.rows()));
      if (!hamiltonians.insert(task.program.segments[0].values).second) continue;
      for (const Sector& sector : sectors_.sectors)
        sum += kPerCubeOfSize * std::pow(sector.size(), 3);
    }
    return sum;
  }

  [[nodiscard]] double spectrum_bytes() const override {
    std::size_t doubles = 0;
    for (const Sector& sector : sectors_.sectors) {
      doubles += sector.size() * (1 + sector.size() * (sector.real ? 1 : 2));
    }
    return 8 * static_cast<double>(doubles);
  }
  [[nodiscard]] double scratch_bytes() const override { return kBlock * spectrum_bytes(); }

  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override {
    return scan_circuit(program, outcomes, {program.time});
  }

  [[nodiscard]] Circuit scan_circuit(const Program& program, const Outcomes& outcomes,
                                     const std::vector<double>& times) const override {
    DensePlan plan{&sectors_, times, rows_for(program.measure, outcomes), {}, {}};
    const Amplitudes initial = sectors_.to_basis(program.initial_state());
    const std::vector<double>& inversion = program.inversion;
    std::vector<Eigensystem<Complex>> inverse;
    for (std::size_t s = 0; s < sectors_.sectors.size(); ++s) {
      const Sector& sector = sectors_.sectors[s];
      Amplitudes part = restricted(initial, sector);
      if (std::all_of(part.begin(), part.end(), [](Complex c) { return std::norm(c) < 1e-32; }))
        continue;
      plan.parts.push_back({s, std::move(part)});
      if (inversion.empty()) continue;
      inverse.push_back(
          diagonalise(sector.matrix(inversion.data(), inversion.size(), 1), sector.size()));
    }
    // <ket| exp(+i H_inv t) is the adjoint of exp(-i H_inv t) |ket>.
    plan.detector = Detector::projecting(program, outcomes, [&](Amplitudes ket) {
      ket = sectors_.to_basis(std::move(ket));
      Amplitudes bra;
      for (std::size_t k = 0; k < plan.parts.size(); ++k) {
        Amplitudes part = restricted(ket, sectors_.sectors[plan.parts[k].sector]);
        if (!inverse.empty()) part = evolved(inverse[k], program.time, part);
        for (const Complex amplitude : part) bra.push_back(std::conj(amplitude));
      }
      return bra;
    });
    return [plan = std::move(plan)](const Batch& batch, Output out) {
      evaluate_dense(plan, batch, out);
    };
  }

 private:
  [[nodiscard]] double cost_with_spectra(const Program& program, double outcomes) const {
    if (!program.plain()) return HUGE_VAL;
    double sum = 4 * std::exp2(system_->qubits) * Detector::bras_needed(program, outcomes);
    for (const Sector& sector : sectors_.sectors) {
      const auto size = static_cast<double>(sector.size());
      sum += 30 * size + 8 * size * size;
    }
    return sum;
  }

  const System* system_;
  Sectors sectors_;
};

}  // namespace

std::unique_ptr<Kernel> make_dense_kernel(const System& system) {
  if (system.qubits > kMostDenseQubits) return nullptr;
  Sectors sectors(system);
  if (sectors.largest() > kLargestSector) return nullptr;
  return std::make_unique<DenseKernel>(system, std::move(sectors));
}

}  // namespace qhl
