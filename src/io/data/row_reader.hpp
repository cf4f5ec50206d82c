#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/timestamp.hpp"
#include "io/data/drive_reader.hpp"
#include "io/data/layout.hpp"
#include "io/data/number_reader.hpp"
#include "io/data/row_filter.hpp"
#include "io/data/spelling.hpp"
#include "io/data_file.hpp"

namespace qhl::data {

/// A checked row, in the model's unit and bit order.
struct DataRow {
  struct Result {
    std::string outcome;
    std::uint64_t count = 0;
  };
  Place place;
  Experiment setting;           ///< Without shots and amplitudes.
  std::vector<Result> results;  ///< In a plan: the outcome asked for, if any.
  std::optional<Timestamp> timestamp;
  const Layout* layout = nullptr;
  std::span<const std::string_view> cells;  ///< As the file has them; the last may be missing.
};

/// What is read, and who gets it. The row passed to `take` lasts only for the call.
struct Reading {
  const Model& model;
  const DataOptions& options;
  const Vocabulary& vocabulary;
  RowChooser& chooser;
  Content content;
  std::function<void(const DataRow&)> take;
  std::vector<std::string>& warnings;
};

/// How a file is written.
struct Dialect {
  char separator = ',';
  bool from_spreadsheet = false;  ///< Possibly, so that bits may have lost their leading zeros.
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
  enum class Topic {
    columns,
    padding,
    bit_order,
    inversion_unit,
    defaults,
    some_controls,
    clock,
    timestamp,
    ambiguous_date
  };

  bool first_time(Topic topic);
  void warn(const std::string& message);
  [[nodiscard]] int shift_from(std::string_view unit) const;
  const Layout& layout_of(const std::vector<std::string>& names);
  void check_defaults();
  void take_default_controls(const std::vector<std::string>& names);

  std::string_view cell(const Column& column);
  std::string_view required_cell(const Column& column);
  void read_time();
  void read_setting();
  void read_inversion();
  void read_drives();
  void read_moment();
  void read_results();
  void read_tallies();
  std::string note_spelling(Spelled spelled, std::string_view written);

  const Reading& reading_;
  Spelling spelling_;
  NumberReader numbers_;
  // JSON records alternate between a few sets of keys, which are costly to work out.
  std::map<std::vector<std::string>, Layout> layouts_;
  std::size_t remembered_names_ = 0;
  const Layout* layout_ = nullptr;
  std::optional<int> column_shift_;  // from the unit of the whole column to the model's
  int shift_ = 0;                    // the same for the current row
  std::optional<std::pair<bool, bool>> first_given_;  // whether prepare and measure were
  std::optional<std::size_t> first_defaulted_;        // how many controls were not
  unsigned warned_ = 0;
  DataRow row_;
  DriveReader drives_;
};

}  // namespace qhl::data
