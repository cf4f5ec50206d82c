#pragma once

#include <complex>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace qhl {

/// A product of Pauli matrices: 'X', 'Y' or 'Z' by qubit. Empty for the identity.
using PauliString = std::map<int, char>;

/// A Hermitian operator: a real coefficient per Pauli string.
using Operator = std::map<PauliString, double>;

/// Reads "0.5 X0 + 0.5 X1 - Z0 Z1", OpenFermion's "(0.5+0j) [X0 Z1] + 2 []", or Qiskit's pairs as
/// Python prints them, "[('ZX', (0.5+0j))]". Equal strings are added up. A coefficient that is not
/// real, or a sum that is not finite, is refused.
Operator parse_operator(std::string_view text, int qubits);

/// The same for Qiskit's pairs of a label, which has qubit 0 on the right, and a coefficient.
Operator operator_from_labels(
    const std::vector<std::pair<std::string, std::complex<double>>>& terms, int qubits);

/// Reads a finite number as Python prints it: "0.5", "(0.5+0j)", "-2j", "np.complex128(1+0j)".
std::complex<double> parse_coefficient(std::string_view text);

/// As "0.5 X0 - Z0 Z1", which parse_operator() reads back exactly.
std::string format_operator(const Operator& sum);

/// Whether the string holds only Z.
bool is_diagonal(const PauliString& pauli);

}  // namespace qhl
