#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace qhl::data {

enum class Role {
  time,
  unit,
  prepare,
  measure,
  outcome,
  count,
  shots,        ///< A row's count, or else the total of its counts.
  probability,  ///< Of an outcome, in place of its count.
  signal,
  sigma,
  bit,       ///< One qubit's part of an outcome.
  repeats,   ///< How many rows that are all alike this one stands for.
  odd_time,  ///< A time only if there is no other: `delays`, or one whose unit is not decimal.
  invert,
  control,
  pulses,
  timestamp,
  tally,    ///< The counts of one outcome.
  ignored,  ///< At the job's wish.
  other,
};

/// JSON's `counts` become columns with this before the outcome.
inline constexpr std::string_view kCountsPrefix = "counts.";
/// And its `controls` become columns with this before the name.
inline constexpr std::string_view kControlsPrefix = "controls.";

/// The unit of times that count the samples of a waveform generator.
inline constexpr std::string_view kSamples = "dt";

/// What the name of a column, or a key of a JSON record, means.
struct ColumnName {
  Role role = Role::other;
  bool synonym = false;
  std::string
      detail;  ///< A time's unit, an inversion's parameter, a control, an outcome or a qubit.
  Role fallback = Role::other;  ///< Its role in a table that has no other results.
};

/// What a name means in any job. Vocabulary adds the job's own names.
ColumnName classify(std::string_view name);

/// Whether a column of this name may just number the rows, as a journal's `id` and pandas' index
/// do.
bool may_number_rows(std::string_view name);
/// Whether a column of this name numbers or totals the shots of a setting, and so cannot set it.
bool describes_shots(std::string_view name);

/// Lower case, with words joined by "_" and the micro sign as "u": "Time (µs)" is "time_us".
std::string normal_name(std::string_view name);

/// The power of ten of a unit of time in seconds: -6 for "us", "[µs]" or "microseconds".
std::optional<int> unit_exponent(std::string_view unit);

}  // namespace qhl::data
