#pragma once

#include "io/job/scope.hpp"

namespace qhl {

/// The units of time, each a thousandth of the last.
inline const std::vector<std::string> kTimeUnits = {"s", "ms", "us", "ns"};

/// The unit in which a job writes its Hamiltonian.
struct FrequencyUnit {
  std::string name;    ///< Empty where times have no unit.
  double radians = 1;  ///< Per unit of time, of one such unit.
};

/// `time_unit` is the model's.
FrequencyUnit read_frequency_unit(const Value& table, const std::string& time_unit);

/// Reads `preset`, `terms`, `fixed`, `hamiltonian`, `before` and `after` of the table [model], and
/// declares their parameters in that order.
void read_generators(const Value& table, const FrequencyUnit& unit, Scope& scope, Model& model);

/// A sum of Pauli terms as text, or a list of Qiskit's [label, coefficient] pairs. A pattern is
/// taken at `instance`, or without one is summed over all of its copies.
Operator read_operator(const Value& value, Scope& scope, Instance instance = {});

std::complex<double> read_complex(const Value& value);

}  // namespace qhl
