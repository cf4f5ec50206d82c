#pragma once

#include <functional>

#include "smc/cloud.hpp"

namespace qhl {

/// Consecutive particles on their way between a file and the rank that owns them.
struct Piece {
  std::uint64_t first;          ///< Global.
  std::span<double> particles;  ///< One after the other.
  std::span<double> weights;
};

/// Particles per piece: about a megabyte.
std::uint64_t piece_size(std::size_t dimension);

/// Calls `visit` for so many particles from `first` on, a piece at a time, with room to fill.
void for_pieces_of(std::uint64_t first, std::uint64_t count, std::size_t dimension,
                   const std::function<void(const Piece&)>& visit);
/// Between a piece and the cloud of the rank that owns it.
void copy_from(const Cloud& cloud, const Piece& piece);
void copy_into(Cloud& cloud, const Piece& piece);

/// On rank 0, `use` is called for all pieces in order; it must not throw. Collective.
void collect_particles(const Cloud& cloud, const std::function<void(const Piece&)>& use);

/// On rank 0, `fill` is called for all pieces in order; it must not throw. Collective.
void distribute_particles(Cloud& cloud, const std::function<void(const Piece&)>& fill);

}  // namespace qhl
