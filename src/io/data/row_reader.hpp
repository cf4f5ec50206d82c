#pragma once

#include <map>

#include "io/data/drive_reader.hpp"
#include "io/data/result_reader.hpp"

namespace qhl::data {

/// How a file is written.
struct Dialect {
  char separator = ',';
  bool from_spreadsheet = false;  ///< Possibly, so that bits may have lost their leading zeros.
  bool from_qiskit = false;       ///< Outcomes have its order, whatever the user says of the rest.
};

/// Turns the cells of one file, whatever its format, into rows. Errors name file, line and column.
class RowReader {
 public:
  RowReader(std::string_view file, const Reading& reading, Dialect dialect);

  /// Sets the names of the cells of the rows that follow. The layout lasts until the next call.
  const Layout& set_columns(const std::vector<std::string>& names, std::size_t line);
  /// Sets the unit of time for those rows, from a place other than the column's name.
  void set_unit(std::string_view unit, std::size_t line);
  /// There must be a cell for every column that the layout uses.
  void read(std::span<const std::string_view> cells, std::size_t line);
  /// Makes the checks that need the whole file.
  void finish() const;

 private:
  using Topic = RowCursor::Topic;

  [[nodiscard]] UnitChange change_from(std::string_view unit) const;
  const Layout& layout_of(const std::vector<std::string>& names);
  void check_defaults();
  void take_default_controls(const std::vector<std::string>& names);

  void read_time();
  void read_setting();
  void read_inversion();
  void read_drives();
  void read_moment();

  const Reading& reading_;
  Spelling spelling_;
  NumberReader numbers_;
  // JSON records alternate between a few sets of keys, which are costly to work out.
  std::map<std::vector<std::string>, Layout> layouts_;
  std::size_t remembered_names_ = 0;
  const Layout* layout_ = nullptr;
  std::optional<UnitChange> column_change_;  // from the unit of the whole column to the model's
  UnitChange usual_change_;                  // the same where the file names none,
  UnitChange change_;                        // and for the current row
  std::optional<std::pair<bool, bool>> first_given_;  // whether prepare and measure were
  std::optional<std::size_t> first_defaulted_;        // how many controls were not
  RowCursor cursor_;
  DataRow& row_;
  DriveReader drives_;
  ResultReader results_;
};

}  // namespace qhl::data
