#pragma once

#include "io/result/hdf5.hpp"
#include "io/result/particle_stream.hpp"
#include "io/result/shard_ledger.hpp"

// The particles of a large run, in a file for each rank that wrote them. Ranks never write one file
// together, which some MPIs get wrong without a word.
namespace qhl {

/// The files of one save. Each holds TOKEN/GROUP/particles and weights, so that a file of another
/// save has nothing to offer, even to a program that checks nothing.
struct Shards {
  std::string folder;  ///< Of the main file.
  std::string token;
  std::vector<hdf5::RowsOfFile> files;  ///< In order.

  /// Writes the group /shards of the main file. Not collective.
  void describe(const hdf5::Writer& root) const;
  /// Lets the particles and weights of a group there refer to these files. Not collective.
  void link(const hdf5::Writer& group, const std::string& name,
            const std::vector<hdf5::Axis>& axes) const;

  /// Tests that every file is there, is of this save, and matches its checksums. The ranks share
  /// them out. A fault is Fault::io. Collective.
  void verify(const Communicator& ranks) const;
  /// Not collective.
  void read(const std::string& group, const Piece& piece) const;
};

/// A cloud, and the group of the result file that it belongs in.
using NamedCloud = std::pair<std::string, const Cloud*>;

/// Each rank writes its share of clouds that have the same total. Nothing if some rank cannot see
/// the folder, as on a disk of rank 0's own. `path` and `ledger` matter on rank 0. Collective.
std::optional<Shards> write_shards(const std::string& path, ShardLedger* ledger,
                                   std::span<const NamedCloud> clouds);

}  // namespace qhl
