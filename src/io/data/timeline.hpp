#pragma once

#include <set>

#include "io/data/row_reader.hpp"

namespace qhl::data {

/// Keeps when the rows were measured, which adding them up would lose.
///
/// A turn is one go at one setting: a row, or the rows that list its outcomes one below the other.
class Timeline {
 public:
  /// With `by_turn` it also keeps each turn as a record of its own.
  explicit Timeline(bool by_turn) : by_turn_(by_turn) {}

  /// For each row with shots. `merged` is the record of its setting, which has the place `index`.
  /// Returns whether a record was kept for it.
  bool add(const DataRow& row, std::size_t index, Record& merged);

  /// Puts the visits of the merged records in order; or, by turn, replaces those records by the
  /// turns in the order of their measurement.
  void finish(std::vector<Record>& records, std::vector<std::string>& warnings);

 private:
  [[nodiscard]] bool continues_turn(const DataRow& row, std::size_t index) const;
  void warn(std::vector<std::string>& warnings) const;
  [[nodiscard]] std::vector<Record> ordered_turns();

  bool by_turn_;
  std::size_t index_ = SIZE_MAX;  // of the latest turn, as are the next two
  std::optional<double> moment_;
  Counts counts_;
  std::vector<Record> turns_;
  std::size_t rows_ = 0;
  std::size_t stamped_rows_ = 0;
  std::size_t visits_ = 0;
  std::string first_unstamped_;
  std::set<Timestamp::Form> forms_;
  double latest_ = 0;
};

}  // namespace qhl::data
