#pragma once

#include <optional>
#include <string>
#include <vector>

namespace qhl {

/// An entry of `data.where`: a row is used only if this column holds one of these values.
struct RowFilter {
  std::string column;
  std::vector<std::string> texts;  ///< Must match to the letter.
  std::vector<double> numbers;     ///< Match however they are written: 1, 1.0 or 1e0.
  std::vector<bool> truths;        ///< Match `true` or `false` in any case.
};

/// The job's table [data]: how to read files that hold more than qhl's own columns.
struct DataTable {
  std::vector<RowFilter> where;     ///< A row must pass all.
  std::vector<std::string> ignore;  ///< Columns over which rows are added up without a warning.
  /// Pairs of what qhl calls a column, or a control, and what the file calls it.
  std::vector<std::pair<std::string, std::string>> columns{};
  std::string time_unit{};        ///< Of times whose file names none; empty for the model's.
  std::optional<double> dt{};     ///< The seconds of one sample, for times in `dt`.
  std::optional<double> time{};   ///< Of every row of a file that has no times.
  bool integer_outcomes = false;  ///< 2 is the outcome 10.
};

}  // namespace qhl
