#pragma once

#include <optional>

#include "kernels/kernel.hpp"

namespace qhl {

/// A set of basis states that no term connects to the rest, and H on it.
struct Sector {
  /// H[row][column] += weight times the row `source` of the hypotheses, or weight alone.
  struct Entry {
    std::size_t row;
    std::size_t column;
    std::optional<std::size_t> source;
    Complex weight;
  };
  std::vector<std::size_t> states;
  std::vector<Entry> entries;
  bool real = true;

  [[nodiscard]] std::size_t size() const { return states.size(); }
  /// Row-major, for rows x[p * stride] with p below `count`; the others are zero.
  [[nodiscard]] Amplitudes matrix(const double* x, std::size_t count, std::size_t stride) const;
};

/// H split into conserved blocks, in the Z basis or in the X basis, whichever splits it better.
/// This finds control qubits, conserved magnetisation, and the parity of transverse-field models.
struct Sectors {
  explicit Sectors(const System& system);

  /// Changes a state from the Z basis to the sectors' basis.
  [[nodiscard]] Amplitudes to_basis(Amplitudes state) const;
  [[nodiscard]] std::size_t largest() const;

  std::vector<Sector> sectors;
  bool x_basis = false;
};

}  // namespace qhl
