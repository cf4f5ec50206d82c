#include "io/job/control_tables.hpp"

#include <algorithm>

#include "io/job/names.hpp"

namespace qhl {
namespace {

// A list of [time, value], as against a list of choices, whose lists hold such pairs themselves.
bool lists_points(const Value& value) {
  if (!value.is_list() || value.list().empty()) return false;
  const Value first = value.list()[0];
  return first.is_list() && !first.list().empty() && !first.list()[0].is_list();
}

Control read_fixed_control(const Value& value) {
  if (value.is_number()) return {value.number()};
  if (!lists_points(value)) {
    value.refuse(
        "the value {} must be a number, a waveform such as [[0, 0], [1, 2]], a list of choices "
        "among "
        "those, or a range such as {{ from = -5, to = 5 }}",
        value.toml());
  }
  Control control;
  for (const Value& point : value.list())
    control.points.push_back({point.pair()[0].number(), point.pair()[1].number()});
  located(value.place(), [&] { check_control(control); });
  return control;
}

ControlFreedom read_freedom(const Value& value) {
  ControlFreedom freedom;
  if (value.is_table()) {
    value.allow({"from", "to"});
    freedom.from = value.require("from").number();
    freedom.to = value.require("to").number();
    if (freedom.from > freedom.to || !std::isfinite(freedom.to - freedom.from))
      value.refuse("from = {} and to = {} must be a finite range, the lower end first",
                   freedom.from, freedom.to);
    if (freedom.from == freedom.to) freedom.choices = {{freedom.from}};
  } else if (value.is_list() && !lists_points(value)) {
    if (value.list().empty()) value.refuse("the list of choices is empty");
    for (const Value& choice : value.list()) freedom.choices.push_back(read_fixed_control(choice));
  } else {
    freedom.choices = {read_fixed_control(value)};
  }
  return freedom;
}

std::vector<DecouplingPulse> read_decoupling(const Value& value, int qubits) {
  if (value.list().size() > kMostPauliPulses)
    value.refuse("{} pulses are too many; the limit is {}", value.list().size(), kMostPauliPulses);
  std::vector<DecouplingPulse> pulses;
  for (const Value& entry : value.list()) {
    if (!entry.is_list() || entry.list().size() != 2)
      entry.refuse(R"(the pulse {} must be a fraction of the time and Paulis, as in [[0.5, "X"]])",
                   entry.toml());
    const auto [fraction, paulis] = entry.pair();
    DecouplingPulse pulse{fraction.number(0, 1), paulis.text()};
    if (!pulses.empty() && pulse.fraction <= pulses.back().fraction)
      fraction.refuse("the pulse at {} follows one at {}; pulses must be in order of time",
                      pulse.fraction, pulses.back().fraction);
    if (pulse.paulis.size() == 1) pulse.paulis.assign(qubits, pulse.paulis[0]);
    if (std::ssize(pulse.paulis) != qubits ||
        pulse.paulis.find_first_not_of("IXYZ") != std::string::npos)
      paulis.refuse("the pulse {} must be one of I X Y Z, for all qubits or for each of the {}",
                    paulis.toml(), qubits);
    pulses.push_back(std::move(pulse));
  }
  return pulses;
}

}  // namespace

void read_design_controls(const Value& experiment, const Model& model, DesignOptions& design) {
  if (const auto table = experiment.find("controls")) {
    if (model.controls.empty() && !table->entries().empty())
      table->refuse("the model has no controls; list their names in model.controls");
    const auto values = by_parameter(*table, model, model.controls, model.controls.size());
    for (std::size_t c = 0; c < values.size(); ++c) {
      if (values[c]) design.controls[model.controls[c]] = read_freedom(*values[c]);
    }
  }
  if (const auto pulses = experiment.find("decoupling"))
    design.decoupling = read_decoupling(*pulses, model.qubits());
}

}  // namespace qhl
