#include "io/data/drive_reader.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/timed_list.hpp"

namespace qhl::data {

bool DriveReader::Remembered::changes_to(const Cell& cell) {
  if (change == cell.change && text == cell.text) return false;
  change = cell.change;
  text = cell.text;
  return true;
}

DriveReader::DriveReader(const Model& model, NumberReader& numbers, Experiment& setting)
    : model_(model), numbers_(numbers), setting_(setting) {
  for (const std::string& name : model.controls) controls_.push_back({&setting.controls[name], {}});
}

void DriveReader::read_control(std::size_t control, const Cell& cell) {
  Slot& slot = controls_[control];
  if (!slot.cell.changes_to(cell)) return;
  slot.is_default = false;
  Control& value = *slot.value = {};
  if (!is_timed_list(cell.text)) {
    value.value = numbers_.real(cell.text, cell.place);
    return;
  }
  const std::string_view example =
      cell.text.starts_with('[') ? "[[0, 0], [0.05, 12.5]]" : "0:0 0.05:12.5";
  for (const TimedItem& point : split_timed_list(cell.text, kMostWaveformPoints, example)) {
    value.points.push_back({numbers_.real(point.time, cell.place, cell.change),
                            numbers_.real(point.value, cell.place)});
  }
  if (value.points.empty()) refuse("the waveform has no points; give a number, such as 0");
  check_control(value);
}

void DriveReader::use_default(std::size_t control, const Control& value) {
  Slot& slot = controls_[control];
  if (slot.is_default) return;
  check_control(value);
  *slot.value = value;
  slot.cell = {};
  slot.is_default = true;
}

void DriveReader::read_pulses(const Cell& cell, bool qiskit_order) {
  PauliPulses& pulses = setting_.pauli_pulses;
  if (!pulses_.changes_to(cell)) {
    if (!pulses.empty() && pulses.back().time > setting_.time)
      check_pulses(model_, pulses, setting_.time);
    return;
  }
  pulses.clear();
  const std::string_view example =
      cell.text.starts_with('[') ? R"([[12.5, "XIX"], [25, "IYI"]])" : "12.5:XIX 25:IYI";
  for (const TimedItem& pulse : split_timed_list(cell.text, kMostPauliPulses, example))
    pulses.push_back({numbers_.real(pulse.time, cell.place, cell.change), upper_case(pulse.value)});
  // Before mirroring, so that a message shows a pulse as the file has it.
  check_pulses(model_, pulses, setting_.time);
  if (!qiskit_order) return;
  for (PauliPulse& pulse : pulses) std::reverse(pulse.paulis.begin(), pulse.paulis.end());
}

}  // namespace qhl::data
