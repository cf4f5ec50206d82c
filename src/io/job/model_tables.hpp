#pragma once

#include "io/job/document.hpp"

namespace qhl {

/// Reads [model], [states], [prior] and [noise].
Model read_model(const Value& root);

/// A sum of Pauli terms as text, or a list of Qiskit's [label, coefficient] pairs.
Operator read_operator(const Value& value, int qubits);

/// A number, or a table such as { uniform = [0, 1] }.
Marginal read_marginal(const Value& value);

/// From a table of parameter names and `default`: the entry that applies to each name, if any.
/// `default` applies only to the first `defaulted` names.
std::vector<std::optional<Value>> by_parameter(const Value& table,
                                               const std::vector<std::string>& names,
                                               std::size_t defaulted);

/// The keys of [noise].
std::vector<std::string> noise_names();

}  // namespace qhl
