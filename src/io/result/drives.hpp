#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/result/hdf5.hpp"
#include "model/experiment.hpp"

// Controls and pulses in a result file. /records has a row per outcome, so it refers to waveforms
// and to sequences of pulses by number, and each distinct one is stored once, in a group of its
// own.
namespace qhl {

/// Writes nothing where the model has no controls and no record has pulses.
void write_drives(const hdf5::Writer& root, const hdf5::Writer& group, const hdf5::Axis& row,
                  std::span<const Record> records, const Model& model);

/// The datasets that write_drives() wrote; each is empty if it is absent.
struct DriveColumns {
  std::vector<double> controls;        ///< [row, control]; NaN for a waveform.
  std::vector<std::int64_t> waveform;  ///< [row, control]; 0 for a number.
  std::vector<std::int64_t> sequence;  ///< [row]; 0 for no pulses.

  std::vector<std::int64_t> point_waveform;  ///< Ascending, from 1.
  std::vector<double> point_time;
  std::vector<double> point_value;

  std::vector<std::int64_t> pulse_sequence;  ///< Ascending, from 1.
  std::vector<double> pulse_time;
  std::vector<std::string> pulse_paulis;

  /// Refuses columns that do not fit each other or this number of rows.
  void check(std::size_t rows, const Model& model) const;
  /// Sets the controls and pulses of a row. Refuses a number that refers to nothing.
  void fill(Experiment& experiment, std::size_t row, const Model& model) const;
};

}  // namespace qhl
