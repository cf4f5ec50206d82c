#pragma once

#include <string>
#include <vector>

#include "io/text_file.hpp"
#include "job/data_table.hpp"
#include "model/experiment.hpp"

namespace qhl {

struct DataOptions {
  /// For rows that do not give their own: at full width, or "any" or "random" if the job has no
  /// single setting, which makes the column required. Only a plan can do with "random".
  std::string prepare;
  std::string measure;
  bool qiskit_order = false;  ///< Strings have qubit 0 on the right.
  Controls controls{};        ///< For files that lack their columns; any other control needs one.
  DataTable table{};
  bool by_turn = false;  ///< Keep repeats of a setting apart, in the order of their measurement.
};

struct DataSet {
  /// One record per distinct setting, in a canonical order (by time first), so that neither the
  /// order of rows nor their split over files changes a result. Settings without shots are dropped.
  /// But see DataOptions::by_turn.
  std::vector<Record> records;
  std::vector<std::string> warnings;
  /// Ignored columns that differ among rows that were added up, so that a record may be a mixture
  /// of experiments. Each has a warning.
  std::vector<std::string> pooled_columns{};
};

/// Reads measured counts. Not collective.
DataSet read_data(const std::vector<TextFile>& files, const Model& model,
                  const DataOptions& options);

/// Experiments to predict: a data file that needs no outcomes.
struct Plan {
  struct Row {
    Experiment experiment;
    std::string outcome;  ///< Empty for all outcomes.
    std::string origin;
  };
  std::vector<Row> rows;  ///< In the file's order.
  std::vector<std::string> warnings;
};

/// Reads a plan. A row that prepares `random` gets a state drawn by `key`. Not collective.
Plan read_plan(const TextFile& file, const Model& model, const DataOptions& options, RandomKey key);

}  // namespace qhl
