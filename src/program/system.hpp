#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "model/physics.hpp"
#include "program/tape.hpp"

namespace qhl {

/// A number that is known, or else a row across particles.
struct Scalar {
  double value = 0;
  std::optional<std::size_t> row;

  [[nodiscard]] bool present() const { return row.has_value() || value != 0; }
  /// For one hypothesis, whose rows are `stride` apart.
  [[nodiscard]] double at(const double* rows, std::size_t stride = kBlock) const {
    return row ? rows[*row * stride] : value;
  }
  bool operator==(const Scalar&) const = default;
};

/// fixed + the sum of weight * row
struct Affine {
  struct Share {
    std::size_t row;
    double weight;
    auto operator<=>(const Share&) const = default;  // NOLINT: clang-tidy 14 misreads it
  };
  double fixed = 0;
  std::vector<Share> shares;  ///< By ascending row, and none with the weight 0.

  /// Adds a multiple of another.
  void add(const Affine& other, double factor);
  [[nodiscard]] bool is_zero() const { return fixed == 0 && shares.empty(); }
  /// For one value of each row. Rows past the end count as zero.
  [[nodiscard]] double at(const std::vector<double>& rows) const;
  auto operator<=>(const Affine&) const = default;  // NOLINT: clang-tidy 14 misreads it
};

/// One Pauli string of a Hermitian operator, and its coefficient.
struct PauliTerm : Affine {
  PauliString pauli;
};

/// rate * (B rho A^dagger - {A^dagger B, rho} / 2). A jump with one part has A = B.
struct Dissipator {
  Affine rate;
  ComplexOperator a;
  ComplexOperator b;
};

/// The chances of misreading one qubit.
struct ReadoutError {
  Scalar up;    ///< 0 read as 1.
  Scalar down;  ///< 1 read as 0.

  bool operator==(const ReadoutError&) const = default;
};

/// A latent that does nothing but add amplitude * latent * Z to one qubit's Hamiltonian.
struct Jitter {
  int qubit;
  std::size_t latent;  ///< Its index in the model.
  Latent law;
  Affine amplitude;
};

/// Which parts of a setting some formulas depend on.
struct SettingUse {
  std::vector<std::size_t> controls;  ///< Places in Tape::controls().
  bool duration = false;
};

/// What all programs on one set of qubits have in common. Each number in it is a row of the tape.
/// Qubits are numbered from 0 within the set.
struct System {
  int qubits = 0;
  std::vector<int> model_qubits;  ///< What the model calls each.
  Tape tape;

  std::vector<Scalar> preparation_error;  ///< By qubit.
  std::vector<PauliTerm> before;
  std::vector<PauliTerm> terms;  ///< Of H, in radians per unit of time, without the identity.
  std::vector<Dissipator> dissipators;
  Scalar time_offset;
  std::vector<PauliTerm> after;
  Scalar depolarizing;
  Scalar decay_rate;
  std::vector<ReadoutError> readout;  ///< By qubit.
  Scalar signal_offset;
  Scalar signal_contrast;
  Scalar signal_sigma;

  std::vector<std::size_t> stray_rows;  ///< Of the terms that no inversion undoes.
  std::vector<std::size_t> drive_rows;  ///< Of H and the dissipators, ascending.
  std::vector<std::size_t> latents;     ///< The model's latents that act here, ascending.
  std::vector<Jitter> jitters;
  SettingUse start;            ///< By preparation errors, `before` and the time offset.
  SettingUse drive;            ///< By H and the dissipators.
  SettingUse finish;           ///< By all that follows the evolution.
  bool explicit_time = false;  ///< H or a dissipator depends on t.
  bool misreads = false;
  bool reads_alike = true;  ///< All qubits have the same readout errors.

  [[nodiscard]] bool mixes() const { return depolarizing.present() || decay_rate.present(); }
  [[nodiscard]] bool misprepares() const {
    return std::ranges::any_of(preparation_error, &Scalar::present);
  }
  /// Whether H is the same for every setting and every shot.
  [[nodiscard]] bool keeps_spectra() const {
    return latents.empty() && drive.controls.empty() && !drive.duration;
  }
  /// Whether nothing comes between a pure state, a constant Hamiltonian and the measurement.
  [[nodiscard]] bool plain() const {
    return before.empty() && after.empty() && dissipators.empty() && !explicit_time &&
           !misprepares();
  }
};

/// Whether all terms are made of Z.
bool all_diagonal(const std::vector<PauliTerm>& terms);

}  // namespace qhl
