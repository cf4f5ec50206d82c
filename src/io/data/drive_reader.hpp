#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/data/number_reader.hpp"
#include "model/experiment.hpp"

namespace qhl::data {

/// Reads the controls and pulses of one file's rows into one setting. A table repeats a waveform
/// for each outcome, so a cell that equals the one above it is not read again. What it throws does
/// not name the place.
class DriveReader {
 public:
  /// A cell, and how to convert its times.
  struct Cell {
    std::string_view text;
    const Place& place;
    UnitChange change;
  };

  /// All three must outlive it, and nothing else may change the setting's controls and pulses.
  DriveReader(const Model& model, NumberReader& numbers, Experiment& setting);

  /// `control` is its place in the model's list.
  void read_control(std::size_t control, const Cell& cell);
  void use_default(std::size_t control, const Control& value);
  /// After the setting's time has been read.
  void read_pulses(const Cell& cell, bool qiskit_order);

 private:
  struct Remembered {
    std::string text;
    std::optional<UnitChange> change;  // absent unless the value came from `text`

    /// Remembers the cell, and tells whether it differs from the last.
    bool changes_to(const Cell& cell);
  };
  struct Slot {
    Control* value;
    Remembered cell;
    bool is_default = false;
  };

  const Model& model_;
  NumberReader& numbers_;
  Experiment& setting_;
  std::vector<Slot> controls_;
  Remembered pulses_;
};

}  // namespace qhl::data
