#include "model/hamiltonian.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"

namespace qhl {

void Hamiltonian::add(std::string name, Operator op) {
  if (std::find(names.begin(), names.end(), name) != names.end()) {
    refuse("the parameter {} is defined twice", name);
  }
  names.push_back(std::move(name));
  operators.push_back(std::move(op));
}

double Hamiltonian::strength(std::size_t parameter) const {
  double sum = 0;
  for (const auto& [pauli, weight] : operators[parameter])
    sum += pauli.empty() ? 0 : weight * weight;
  return std::sqrt(sum);
}

double Term::coefficient(const std::vector<double>& x) const {
  double sum = fixed;
  for (const Share& share : shares) {
    if (share.parameter < x.size()) sum += share.weight * x[share.parameter];
  }
  return sum;
}

std::vector<Term> collect_terms(const Hamiltonian& hamiltonian) {
  std::map<PauliString, Term> found;
  for (const auto& [pauli, weight] : hamiltonian.fixed) {
    if (weight != 0) found[pauli].fixed = weight;
  }
  for (std::size_t p = 0; p < hamiltonian.size(); ++p) {
    for (const auto& [pauli, weight] : hamiltonian.operators[p]) {
      if (weight != 0) found[pauli].shares.push_back({p, weight});
    }
  }
  std::vector<Term> terms;
  for (auto& [pauli, term] : found) {
    if (pauli.empty()) continue;
    term.pauli = pauli;
    terms.push_back(std::move(term));
  }
  return terms;
}

void add_preset(Hamiltonian& hamiltonian, const std::string& preset, const Edges& edges) {
  for (const auto& [name, op] : preset_terms(preset, hamiltonian.qubits, edges))
    hamiltonian.add(name, op);
}

}  // namespace qhl
