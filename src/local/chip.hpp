#pragma once

#include <span>

#include "local/state.hpp"
#include "model/experiment.hpp"

namespace qhl {

/// By parameter, the qubits that it acts on; none for one that acts all over the device.
std::vector<Qubits> parameter_sites(const Model& model);

/// The terms that join some qubits to others, by the most that they can turn a state.
struct Cut {
  Qubits outside;
  double rate = 0;   ///< In radians per unit of time, of the Hamiltonian and the jumps.
  double angle = 0;  ///< Of `before` and `after`.
};

/// A model on a few of its qubits, with only the parameters, controls and latents that act there.
struct Excerpt {
  Model model;
  Qubits qubits;
  Qubits window;
  std::vector<std::size_t> parameters;  ///< What the whole model calls each.

  [[nodiscard]] std::vector<double> hypothesis(const std::vector<double>& whole) const;
  /// It measures only the window. The start must be a product state.
  [[nodiscard]] Experiment setting(const Experiment& whole) const;
};

/// A model's terms by the qubits that they act on, so that a patch costs as much to cut out of a
/// large device as out of a small one. No call is collective.
class Chip {
 public:
  /// The records tell how large controls and inversions get. The model must outlive it.
  Chip(const Model& model, std::span<const Record> records);

  [[nodiscard]] const Model& model() const { return *model_; }
  /// Whether all terms are diagonal, so that a qubit feels only those that act on it.
  [[nodiscard]] bool commutes() const { return commutes_; }
  /// Whether `before` or `after` joins qubits.
  [[nodiscard]] bool entangles() const { return entangles_; }
  /// By qubit, the few others to which it is joined most strongly. The relation is mutual.
  [[nodiscard]] std::vector<Qubits> partners() const;
  /// What the patch leaves out that its window may feel.
  [[nodiscard]] std::vector<Cut> cuts(const Qubits& patch, const Qubits& window) const;
  /// Of the terms inside the patch: those that the window can feel, or all, for a model that is to
  /// get more.
  enum class Keep { felt, all };
  [[nodiscard]] Excerpt excerpt(const Qubits& patch, const Qubits& window,
                                Keep keep = Keep::felt) const;

 private:
  /// One Pauli string of a summand, or a whole jump.
  struct Piece {
    Generator Physics::*generator;  // null for a jump
    std::size_t index;
    const Operator::value_type* term;
    Qubits qubits;
    double strength;

    [[nodiscard]] bool instant() const {
      return generator == &Physics::before || generator == &Physics::after;
    }
  };
  void add(Piece piece);
  [[nodiscard]] Physics physics_on(const Qubits& patch, const Qubits& window, Keep keep) const;

  const Model* model_;
  std::vector<Piece> pieces_;
  std::vector<std::vector<std::size_t>> by_qubit_;
  bool commutes_ = true;
  bool entangles_ = false;
};

}  // namespace qhl
