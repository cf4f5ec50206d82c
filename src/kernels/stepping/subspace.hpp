#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "program/system.hpp"

namespace qhl {

/// The right-hand side of dy/dt = A y, as a sparse matrix whose entries are rows across particles.
/// Entries with the same formula share a "slot", so that a matrix for many particles stays small.
struct LinearMap {
  struct Entry {
    std::uint32_t column;
    std::uint32_t slot;
  };
  struct Matrix {
    std::vector<std::uint32_t> starts = {0};  ///< Of each row in `entries`, and their end.
    std::vector<Entry> entries;
  };
  /// A = real + i imaginary. A real map has no imaginary part at all.
  struct Parts {
    Matrix real;
    Matrix imaginary;
  };

  Parts whole;
  Parts varying;  ///< Only the entries that change with controls or time.
  /// The part of each slot that does not change. Those that have another part come first.
  std::vector<Affine> steady_slots;
  /// That other part, in which a share's row is a place in `channels`.
  std::vector<Affine> varying_slots;
  std::vector<std::size_t> channels;  ///< The system's rows that change.
  std::vector<double> channel_norms;  ///< Of the matrix that each multiplies.
  std::vector<std::uint32_t>
      diagonal;  ///< Of a complex map: each row's slot for i times its own y.

  [[nodiscard]] std::size_t entries() const {
    return whole.real.entries.size() + whole.imaginary.entries.size();
  }
};

/// The components of a state that matter to some programs, and what acts on them. Conserved
/// quantities keep the others at zero, or from ever reaching the measurement.
struct Subspace {
  static constexpr std::uint32_t kAbsent = ~std::uint32_t{0};

  std::vector<std::uint32_t> labels;  ///< What each component is; its kernel knows how to read it.
  std::vector<std::uint32_t> places;  ///< By label; kAbsent for those left out.
  LinearMap before;
  LinearMap drive;
  LinearMap undo;  ///< The drive without its noise.
  LinearMap after;
};

/// One row of a matrix: the real and the imaginary part, by the label of the column.
struct MatrixRow {
  std::map<std::uint32_t, Affine> real;
  std::map<std::uint32_t, Affine> imaginary;
};

struct SubspaceRecipe {
  using RowOf = std::function<void(std::uint32_t label, MatrixRow& row)>;

  const Tape* tape;
  bool complex;
  std::size_t labels;                ///< How many there can be.
  std::vector<std::uint32_t> seeds;  ///< The space holds these, and all that their rows lead to.
  std::vector<std::uint32_t> flips;  ///< With each label it also holds label ^ flip.
  RowOf before;                      ///< Each may be empty.
  RowOf drive;
  RowOf undo;
  RowOf after;
};

Subspace build_subspace(const SubspaceRecipe& recipe);

}  // namespace qhl
