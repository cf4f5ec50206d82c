#pragma once

#include <optional>
#include <string>

namespace qhl {

/// Keeps RUN.h5.shards, which has a folder for each save, free of what no file refers to. Before
/// a save, its token and that of the save it replaces go into the file `pending`. All that are
/// listed there, but the one that RUN.h5 names, are rubbish, at whatever moment a job is killed.
/// The shards of a result that was renamed are never listed, and so stay.
///
/// Only the rank that holds the OutputFile uses it.
class ShardLedger {
 public:
  /// Removes what a killed job has left.
  explicit ShardLedger(std::string path);
  ShardLedger(const ShardLedger&) = delete;
  ShardLedger& operator=(const ShardLedger&) = delete;
  /// Removes the old shards after commit(), and else the new ones.
  ~ShardLedger();

  /// Makes the folder of a new save, and returns its token.
  std::string open();
  /// Call it once the main file has been replaced. `sharded` tells whether it names the new save.
  void commit(bool sharded);

  static std::string folder_of(const std::string& path) { return path + ".shards"; }

 private:
  void enter(const std::string& token) const;
  void sweep() const noexcept;

  std::string path_;
  std::optional<std::string> kept_ = "";  // the main file's token; nothing if it cannot be read
  std::string opened_;
};

}  // namespace qhl
