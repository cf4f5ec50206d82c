#pragma once

#include "local/chip.hpp"

namespace qhl {

/// A record of at most so many measured qubits is a marginal table, and is used whole.
inline constexpr std::size_t kWidestTable = 4;

/// One record's counts of a window's qubits.
struct MarginalTable {
  const Record* record;
  std::vector<std::uint32_t> places;  ///< Of the window's bits in the record's outcomes.
  std::vector<double> counts;         ///< By outcome, as a number.

  [[nodiscard]] double time() const { return record->experiment.time; }
  [[nodiscard]] double shots() const { return static_cast<double>(record->experiment.shots); }
  [[nodiscard]] std::size_t outcome_of(const std::string& bits) const {
    std::size_t outcome = 0;
    for (const std::uint32_t place : places) outcome = 2 * outcome + (bits[place] == '1' ? 1 : 0);
    return outcome;
  }
};

/// A few qubits whose marginal is one term of the local likelihood.
struct Window {
  Qubits qubits;
  std::vector<MarginalTable> tables;  ///< In order of time.

  [[nodiscard]] std::span<const MarginalTable> until(double time) const;
};

/// Whether it starts in a product state and reads single qubits, as a patch must.
bool has_marginals(const Experiment& experiment);

/// Of wide records, the windows are the pairs of partners; or each qubit with all its partners, if
/// gates entangle them, since pairs of a graph state show nothing. The records must outlive them.
std::vector<Window> windows_of(const Chip& chip, std::span<const Record> records);

}  // namespace qhl
