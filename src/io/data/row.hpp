#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/timestamp.hpp"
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
  std::vector<Signal> signals;  ///< In place of results.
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

/// The row that is being read: its cells, and the warnings that a file gets once each. Asking for a
/// cell makes its column the row's place.
class RowCursor {
 public:
  enum class Topic {
    columns,
    padding,
    bit_order,
    inversion_unit,
    defaults,
    some_controls,
    clock,
    timestamp,
    ambiguous_date,
    unused_dt,
    uneven_share
  };

  explicit RowCursor(std::vector<std::string>& warnings) : warnings_(warnings) {}

  DataRow row;

  /// Refuses what a spreadsheet has spoilt.
  std::string_view cell(const Column& column);
  std::string_view required_cell(const Column& column);
  bool first_time(Topic topic);
  void warn(const std::string& message);
  /// The text, after a warning if it was padded or may be in the other bit order.
  std::string note_spelling(Spelled spelled, std::string_view written, Spelling spelling);

 private:
  std::vector<std::string>& warnings_;
  unsigned warned_ = 0;
};

}  // namespace qhl::data
