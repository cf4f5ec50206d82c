#pragma once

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
  /// Refuses probabilities that leave out outcomes.
  void finish() const;

 private:
  /// The probabilities that one setting has had so far.
  struct Shares {
    std::string origin;
    double sum = 0;  ///< With several bits.
    /// With one bit, the latest row, unless that of the other outcome has followed.
    std::optional<std::pair<std::string, double>> unpaired;
  };

  std::string read_named_outcome();
  void read_tallies();
  void read_probability();
  static bool completes_pair(Shares& shares, const std::string& outcome, double probability);
  void read_signal(std::uint64_t repeats);

  const Reading& reading_;
  RowCursor& cursor_;
  NumberReader& numbers_;
  Spelling spelling_;
  std::unordered_map<std::string, Shares> shares_;  // by the key of a setting
};

}  // namespace qhl::data
