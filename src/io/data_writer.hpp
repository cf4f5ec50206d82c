#pragma once

#include <string>
#include <vector>

#include "model/experiment.hpp"

namespace qhl {

/// One line of a table: a setting, an outcome, and a count or probability.
struct DataLine {
  const Experiment* experiment;
  std::string outcome;
  std::string value;
};

/// CSV with the columns time, prepare, measure, invert.NAME (if any line has an inversion),
/// the controls, pauli_pulses (if any line has them), outcome and `value_column`, which may be
/// several. Numbers read back exactly.
std::string format_table(const std::vector<DataLine>& lines, const Model& model,
                         const std::string& value_column, bool qiskit_order = false);

/// Records as a data file that read_data() reads back.
std::string format_records(const std::vector<Record>& records, const Model& model,
                           bool qiskit_order = false);

/// Experiments as a plan that read_plan() reads back, with their shots in a last column.
std::string format_plan(const std::vector<Experiment>& experiments, const Model& model,
                        bool qiskit_order = false);

}  // namespace qhl
