#pragma once

#include <array>
#include <map>
#include <set>
#include <unordered_map>

#include "io/data/row.hpp"

namespace qhl::data {

/// Reads what the rows of one file have measured: outcomes, tallies, probabilities or signals. What
/// it throws for a row does not name the place.
class ResultReader {
 public:
  /// The first three must outlive it.
  ResultReader(const Reading& reading, RowCursor& cursor, NumberReader& numbers, Spelling spelling)
      : reading_(reading), cursor_(cursor), numbers_(numbers), spelling_(spelling) {}

  /// After the row's setting has been read.
  void read();
  /// Refuses probabilities that leave out outcomes, and warns of a column of counts that is blank.
  void finish() const;

 private:
  /// The probabilities that one setting has had so far.
  struct Shares {
    std::string origin;
    double sum = 0;  ///< With several bits.
    /// With one bit, how many rows of 0 and of 1 lack the other's, by shots and probability.
    std::array<std::map<std::pair<std::uint64_t, double>, std::uint64_t>, 2> unpaired;
  };

  std::string read_named_outcome();
  void read_tallies();
  /// Returns how many of the row's `repeats` are news.
  std::uint64_t read_probability(std::uint64_t repeats);
  static std::uint64_t pair_off(Shares& shares, std::size_t bit, std::uint64_t shots,
                                double probability, std::uint64_t rows);
  static void expect_pairs(const Shares& shares);
  void read_signal(std::uint64_t repeats);

  const Reading& reading_;
  RowCursor& cursor_;
  NumberReader& numbers_;
  Spelling spelling_;
  std::unordered_map<std::string, Shares> shares_;  // by the key of a setting
  std::set<std::string> blank_tallies_;             // columns that were empty in every row so far
  bool has_tallied_ = false;
};

}  // namespace qhl::data
