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
  struct Tally {
    Column column;
    std::string outcome;
  };

  Column time;
  std::string time_unit;  ///< Empty if the column's name has none.
  std::optional<Column> unit;
  std::optional<Column> prepare;
  std::optional<Column> measure;
  std::vector<Inversion> inversion;
  std::vector<std::optional<Column>> controls;  ///< In the order of the model's.
  std::optional<Column> pulses;
  std::optional<Column> timestamp;  ///< A row may end before it.
  std::vector<Filter> filters;
  std::vector<Column> unread;  ///< Those that might tell settings apart, for all that we know.

  /// A row has either one outcome and perhaps its count, or tallies and perhaps their total.
  std::optional<Column> outcome;
  std::optional<Column> count;
  std::vector<Tally> tallies;
  std::optional<Column> total;

  std::vector<bool> used;             ///< By index, up to the last column that is read.
  std::vector<std::string> warnings;  ///< Without a place.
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
