#pragma once

#include "base/error.hpp"
#include "model/model.hpp"

namespace fuzz {

/// Two qubits, with a named state and a unit of time, so that inputs can reach every branch.
inline qhl::Model make_model() {
  qhl::Model model;
  model.physics.qubits = 2;
  for (const char* name : {"J0_1", "h0", "h1"})
    model.parameters.add({name, "", qhl::Parameter::Role::hamiltonian, ""});
  model.states["bell"] = {0.6, 0, 0, 0.8};
  model.time_unit = "us";
  return model;
}

/// The same with two controls, of which one has the name of a synonym of the time.
inline qhl::Model make_driven_model() {
  qhl::Model model = make_model();
  model.controls = {"omega", "tau"};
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
