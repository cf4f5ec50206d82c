#pragma once

#include <string>
#include <utility>
#include <vector>

#include "model/preset.hpp"

namespace qhl {

/// H(x) = fixed + sum over p of x[p] * operators[p], in radians per unit of time.
struct Hamiltonian {
  int qubits = 0;
  std::vector<std::string> names;
  std::vector<Operator> operators;
  Operator fixed;

  void add(std::string name, Operator op);
  /// The root of the sum of a parameter's squared coefficients: its typical effect on the energy.
  [[nodiscard]] double strength(std::size_t parameter) const;
  [[nodiscard]] std::size_t size() const { return names.size(); }
};

/// One Pauli string of a Hamiltonian, whose coefficient is fixed + sum of weight * x[parameter].
struct Term {
  struct Share {
    std::size_t parameter;
    double weight;
  };
  PauliString pauli;
  double fixed = 0;
  std::vector<Share> shares;

  /// Parameters past the end of `x` count as zero.
  [[nodiscard]] double coefficient(const std::vector<double>& x) const;
};

/// The distinct Pauli strings of H, without the identity, which is only a global phase.
std::vector<Term> collect_terms(const Hamiltonian& hamiltonian);

/// Adds the parameters of "ising" (J ZZ), "transverse-ising" (J ZZ and h X) or "heisenberg"
/// (J (XX + YY + ZZ)).
void add_preset(Hamiltonian& hamiltonian, const std::string& preset, const Edges& edges);

}  // namespace qhl
