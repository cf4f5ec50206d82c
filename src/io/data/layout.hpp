#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/data/vocabulary.hpp"

namespace qhl::data {

/// A plan needs no outcomes, and its counts are not read.
enum class Content { counts, plan };

struct Column {
  std::size_t index = 0;
  std::string name;  ///< As the file spells it.
};

/// Where each part of an experiment stands among the cells of a row.
struct Layout {
  struct Inversion {
    Column column;
    std::size_t parameter;
  };
  struct Filter {
    Column column;
    std::size_t filter;  ///< Its place in `data.where`.
  };
  struct Bit {
    Column column;
    std::size_t qubit;
  };
  struct Tally {
    Column column;
    std::string outcome;
  };

  std::optional<Column> time;  ///< Without it, all rows have `data.time`.
  std::string time_unit;       ///< Empty if the column's name has none.
  std::optional<Column> unit;
  std::optional<Column> prepare;
  std::optional<Column> measure;
  std::vector<Inversion> inversion;
  std::vector<std::optional<Column>> controls;  ///< In the order of the model's.
  std::optional<Column> pulses;
  std::optional<Column> timestamp;  ///< A row may end before it.
  std::vector<Filter> filters;
  std::vector<Column> unread;  ///< Those that might tell settings apart, for all that we know.

  /// A row has one of these: an outcome, in one column or in one for each qubit, and perhaps its
  /// count; a probability and the total of shots, and perhaps the outcome; tallies and perhaps
  /// their total; or a signal and perhaps its sigma.
  std::optional<Column> outcome;
  std::vector<Bit> bits;  ///< By ascending qubit.
  std::optional<Column> count;
  std::optional<Column> probability;
  std::optional<Column> signal;
  std::optional<Column> sigma;
  std::optional<Column> repeats;
  std::vector<Tally> tallies;
  std::optional<Column> total;

  std::vector<bool> used;             ///< By index, up to the last column that is read.
  std::vector<std::string> warnings;  ///< Without a place.

  [[nodiscard]] bool names_outcome() const { return outcome || !bits.empty(); }
  /// Whether a setting takes a row for each of its outcomes.
  [[nodiscard]] bool lists_outcomes() const { return names_outcome() && (count || probability); }
  [[nodiscard]] bool single_shots() const { return names_outcome() && !lists_outcomes(); }
};

/// What a job expects of the columns.
struct LayoutRules {
  const Model& model;
  const Vocabulary& vocabulary;
  const DataTable& table;
  Content content;
};

/// Refuses names that are ambiguous or that lack a required column.
Layout make_layout(const std::vector<std::string>& names, const LayoutRules& rules);

}  // namespace qhl::data
