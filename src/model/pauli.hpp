#pragma once

#include <map>
#include <string>
#include <string_view>

namespace qhl {

/// A product of Pauli matrices: 'X', 'Y' or 'Z' by qubit. Empty for the identity.
using PauliString = std::map<int, char>;

/// A Hermitian operator: a real coefficient per Pauli string.
using Operator = std::map<PauliString, double>;

/// Reads "0.5 X0 + 0.5 X1 - Z0 Z1". Equal strings are added up.
Operator parse_operator(std::string_view text, int qubits);

/// Whether the string holds only Z.
bool is_diagonal(const PauliString& pauli);

}  // namespace qhl
