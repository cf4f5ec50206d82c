#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "io/data/row_reader.hpp"

// Adding up rows is right only if they are repeats of one experiment. These look for signs that
// they are not.
namespace qhl::data {

/// Finds the columns that are not read, and yet differ among rows that are added up: a swept
/// detuning, or the name of a qubit. It keeps those cells of each record's first row.
class PoolingWatch {
 public:
  /// For the first row of each record, in the order of the records.
  void begin_record(const DataRow& row);
  /// For a later row of that record, whose first row is at `origin`. Unless the row `is_repeat`, it
  /// only lists another outcome, and may well describe it in columns of its own.
  void continue_record(const DataRow& row, std::size_t record, const std::string& origin,
                       bool is_repeat);

  /// The names of those columns, and a warning for each.
  void report(std::vector<std::string>& columns, std::vector<std::string>& warnings) const;

 private:
  struct Watched {
    std::string name;
    std::string warning;  // empty until it has differed
    // It has a name like "index" and has gone up in each row, so it says nothing.
    bool numbers_rows = false;
    std::uint64_t next_number = 0;
    const char* file = nullptr;  // in which next_number holds
    std::string_view cell;       // in the row with the number `row`
    std::size_t row = 0;
  };
  struct Kept {
    std::uint32_t column;
    std::uint32_t size;
  };

  Watched& watched_at(std::size_t position, const Column& column);
  static void follow_numbering(Watched& watched, const DataRow& row, bool begins_record);
  void take_cells(const DataRow& row, bool begins_record);

  std::vector<Watched> watched_;
  std::map<std::string, std::uint32_t> ids_;
  std::vector<std::uint32_t> recent_ids_;  // by position among the last row's unread columns
  std::size_t rows_ = 0;
  std::string kept_;                 // a Kept and its text, for each cell of each first row
  std::vector<std::size_t> starts_;  // in kept_, by record
};

/// Tells whether the rows of one file that has no counts are too tidy to be single shots.
class MissingCountWatch {
 public:
  /// For each such row, with the number of distinct outcomes that its setting had before it.
  void add(std::size_t width, std::size_t earlier_outcomes, bool is_repeat);
  [[nodiscard]] bool suspicious() const;

 private:
  bool has_repeat_ = false;
  double chance_ = 1;  // that shots repeat no outcome, at most
  std::size_t settings_ = 0;
  std::size_t complete_settings_ = 0;  // which list every outcome
};

}  // namespace qhl::data
