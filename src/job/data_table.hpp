#pragma once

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
};

}  // namespace qhl
