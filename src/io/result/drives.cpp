#include "io/result/drives.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/error.hpp"

namespace qhl {
namespace {

// Numbers distinct lists from 1, in the order in which they come. They must outlive it.
template <typename List>
class ListNumbers {
 public:
  // 0 for an empty list. Calls `store(number, item)` for the items of a new one.
  template <typename Store>
  std::int64_t number_of(const List& list, const Store& store) {
    if (list.empty()) return 0;
    const auto [entry, is_new] = numbers_.try_emplace(&list, std::ssize(numbers_) + 1);
    if (is_new) {
      for (const auto& item : list) store(entry->second, item);
    }
    return entry->second;
  }

 private:
  struct ByContent {
    bool operator()(const List* a, const List* b) const { return *a < *b; }
  };
  std::map<const List*, std::int64_t, ByContent> numbers_;
};

DriveColumns drive_columns(std::span<const Record> records, const Model& model) {
  DriveColumns columns;
  const auto store_point = [&](std::int64_t number, const std::array<double, 2>& point) {
    columns.point_waveform.push_back(number);
    columns.point_time.push_back(point[0]);
    columns.point_value.push_back(point[1]);
  };
  const auto store_pulse = [&](std::int64_t number, const PauliPulse& pulse) {
    columns.pulse_sequence.push_back(number);
    columns.pulse_time.push_back(pulse.time);
    columns.pulse_paulis.push_back(pulse.paulis);
  };
  ListNumbers<decltype(Control::points)> waveforms;
  ListNumbers<PauliPulses> sequences;
  for (const Record& record : records) {
    std::vector<double> values;
    std::vector<std::int64_t> numbers;
    for (const std::string& name : model.controls) {
      const Control& control = record.experiment.controls.at(name);
      values.push_back(control.points.empty() ? control.value : NAN);
      numbers.push_back(waveforms.number_of(control.points, store_point));
    }
    const std::int64_t sequence = sequences.number_of(record.experiment.pauli_pulses, store_pulse);
    for (std::size_t k = 0; k < record.rows(); ++k) {
      columns.controls.insert(columns.controls.end(), values.begin(), values.end());
      columns.waveform.insert(columns.waveform.end(), numbers.begin(), numbers.end());
      columns.sequence.push_back(sequence);
    }
  }
  return columns;
}

// The first and the end of the places that have this number.
std::pair<std::size_t, std::size_t> places_of(const std::vector<std::int64_t>& numbers,
                                              std::int64_t number) {
  const auto [first, end] = std::equal_range(numbers.begin(), numbers.end(), number);
  if (first == end) refuse("a record refers to a waveform or to pulses that it does not hold");
  return {first - numbers.begin(), end - numbers.begin()};
}

}  // namespace

void write_drives(const hdf5::Writer& root, const hdf5::Writer& group, const hdf5::Axis& row,
                  std::span<const Record> records, const Model& model) {
  const DriveColumns columns = drive_columns(records, model);
  if (!model.controls.empty()) {
    const hdf5::Axis control = group.axis("control", model.controls);
    group.write("controls", columns.controls, {row, control});
    if (!columns.point_time.empty()) {
      group.write("waveform", columns.waveform, {row, control});
      const hdf5::Writer points = root.group("waveforms");
      const hdf5::Axis point = points.bare_axis("point", columns.point_time.size());
      points.write("waveform", columns.point_waveform, {point});
      points.write("time", columns.point_time, {point}, model.time_unit);
      points.write("value", columns.point_value, {point});
    }
  }
  if (columns.pulse_time.empty()) return;
  group.write("pulse_sequence", columns.sequence, {row});
  const hdf5::Writer pulses = root.group("pauli_pulses");
  const hdf5::Axis pulse = pulses.bare_axis("pulse", columns.pulse_time.size());
  pulses.write("pulse_sequence", columns.pulse_sequence, {pulse});
  pulses.write("time", columns.pulse_time, {pulse}, model.time_unit);
  pulses.write("paulis", columns.pulse_paulis, {pulse});
}

void DriveColumns::check(std::size_t rows, const Model& model) const {
  const std::size_t points = point_waveform.size();
  const std::size_t pulses = pulse_sequence.size();
  const bool fit = controls.size() == rows * model.controls.size() &&
                   waveform.size() == (points == 0 ? 0 : controls.size()) &&
                   sequence.size() == (pulses == 0 ? 0 : rows) && point_time.size() == points &&
                   point_value.size() == points && pulse_time.size() == pulses &&
                   pulse_paulis.size() == pulses && std::ranges::is_sorted(point_waveform) &&
                   std::ranges::is_sorted(pulse_sequence);
  if (!fit) refuse("its controls and pulses do not match its records");
}

void DriveColumns::fill(Experiment& experiment, std::size_t row, const Model& model) const {
  for (std::size_t c = 0; c < model.controls.size(); ++c) {
    const std::size_t cell = row * model.controls.size() + c;
    Control& control = experiment.controls[model.controls[c]];
    if (waveform.empty() || waveform[cell] == 0) {
      control.value = controls[cell];
      continue;
    }
    for (auto [k, end] = places_of(point_waveform, waveform[cell]); k < end; ++k)
      control.points.push_back({point_time[k], point_value[k]});
  }
  if (sequence.empty() || sequence[row] == 0) return;
  for (auto [k, end] = places_of(pulse_sequence, sequence[row]); k < end; ++k)
    experiment.pauli_pulses.push_back({pulse_time[k], pulse_paulis[k]});
}

}  // namespace qhl
