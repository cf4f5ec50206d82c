#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "kernels/frame.hpp"

namespace qhl {

/// A program, and the outcomes whose probabilities go to the output's rows from `first_row` on.
struct Task {
  Program program;
  Outcomes outcomes;
  std::size_t first_row = 0;

  [[nodiscard]] std::size_t rows() const { return rows_for(program.measure, outcomes); }
};

/// Tasks of one System, prepared for evaluation on many frames. It refers to its kernel.
using Routine = std::function<void(Frame&, Output)>;

/// One method of computing the outcome probabilities of a System's programs, with readout errors.
/// Its caller averages over latents, and adds the replacement by the mixed state.
class Kernel {
 public:
  virtual ~Kernel() = default;

  [[nodiscard]] virtual std::string_view name() const = 0;
  /// Rough arithmetic operations per hypothesis; infinite if the kernel cannot run the program.
  [[nodiscard]] virtual double cost(const Program& program, double outcomes) const = 0;
  /// The same for tasks that are compiled together.
  [[nodiscard]] virtual double cost_together(std::span<const Task> tasks) const;
  [[nodiscard]] virtual Routine compile(std::vector<Task> tasks, Precision precision) const = 0;
  /// Whether it averages over the system's jitters itself, and so wants their latents at 0.
  [[nodiscard]] virtual bool averages_jitters() const { return false; }
  /// Whether all outcomes together cost little more than one.
  [[nodiscard]] virtual bool holds_state_vector() const { return true; }
  /// Working memory for one batch.
  [[nodiscard]] virtual double scratch_bytes() const { return 0; }
  /// The size of one hypothesis's share of Spectra.
  [[nodiscard]] virtual double spectrum_bytes() const { return 0; }
};

/// A kernel that goes straight to the end of each program, one at a time.
class DirectKernel : public Kernel {
 public:
  [[nodiscard]] Routine compile(std::vector<Task> tasks, Precision precision) const final;

 protected:
  /// Its batch holds the rows of a frame that is bound to the program.
  [[nodiscard]] virtual Circuit circuit(const Program& program, const Outcomes& outcomes) const = 0;
  /// See Precision::rough.
  [[nodiscard]] virtual Circuit rough_circuit(const Program& program,
                                              const Outcomes& outcomes) const {
    return circuit(program, outcomes);
  }
  /// The circuit of a program without an inversion at several times, with the rows of one time
  /// after the other. Empty if the kernel gains nothing by that.
  [[nodiscard]] virtual Circuit scan_circuit(const Program& /*program*/,
                                             const Outcomes& /*outcomes*/,
                                             const std::vector<double>& /*times*/) const {
    return {};
  }
};

/// A Pauli string on state indices: P|z> = i^y_count (-1)^|z & signs| |z ^ flips>.
struct PauliMasks {
  std::size_t flips = 0;
  std::size_t signs = 0;
  int y_count = 0;

  PauliMasks(const PauliString& pauli, int qubits) {
    for (const auto& [qubit, axis] : pauli) add(axis, qubits - 1 - qubit);
  }
  /// From one of `IXYZ` per qubit.
  explicit PauliMasks(std::string_view letters) {
    for (std::size_t q = 0; q < letters.size(); ++q) add(letters[q], letters.size() - 1 - q);
  }

 private:
  void add(char axis, std::size_t position) {
    const std::size_t bit = std::size_t{1} << position;
    if (axis == 'X' || axis == 'Y') flips |= bit;
    if (axis == 'Z' || axis == 'Y') signs |= bit;
    if (axis == 'Y') ++y_count;
  }
};

inline bool odd_parity(std::size_t bits) { return __builtin_parityll(bits) != 0; }

}  // namespace qhl
