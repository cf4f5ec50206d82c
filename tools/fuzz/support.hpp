#pragma once

#include "base/error.hpp"
#include "model/model.hpp"

namespace fuzz {

/// Two qubits, with a named state and a unit of time, so that inputs can reach every branch.
inline qhl::Model make_model() {
  qhl::Model model;
  model.hamiltonian.qubits = 2;
  qhl::add_preset(model.hamiltonian, "transverse-ising", {{0, 1}});
  model.states["bell"] = {0.6, 0, 0, 0.8};
  model.time_unit = "us";
  qhl::derive_physics(model);
  return model;
}

/// Any failure but an Error of the fault `refusal` escapes, and so counts as a finding.
template <typename Action>
bool is_accepted(const Action& action, qhl::Fault refusal = qhl::Fault::bad_input) {
  try {
    action();
    return true;
  } catch (const qhl::Error& error) {
    if (error.fault() != refusal) throw;
    return false;
  }
}

}  // namespace fuzz
