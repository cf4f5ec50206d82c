#pragma once

#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "io/data/pooling.hpp"
#include "io/data/timeline.hpp"

namespace qhl::data {

/// Keeps what is read within the limits on settings and memory. A short file can ask for much: each
/// named or random state takes 2^n amplitudes.
class Budget {
 public:
  void add_setting(const Experiment& setting, const Model& model);
  void add_outcome(const std::string& outcome);

 private:
  void spend(std::size_t bytes);

  std::size_t settings_ = 0;
  std::size_t bytes_ = 0;
};

/// Adds up the rows that have the same setting.
class Merger {
 public:
  /// With `by_turn` it keeps them apart all the same; see Timeline.
  Merger(const Model& model, bool by_turn) : model_(model), timeline_(by_turn) {}

  void add(const DataRow& row);
  [[nodiscard]] std::uint64_t shots() const { return shots_; }
  [[nodiscard]] const PoolingWatch& pooling() const { return pooling_; }
  /// Whether the rows since the last call seem to have lost their column of counts.
  bool lacked_counts() { return std::exchange(missing_count_, {}).suspicious(); }
  /// In the canonical order, by time first; or by turn.
  std::vector<Record> sorted_records(std::vector<std::string>& warnings) &&;

 private:
  std::size_t record_of(const DataRow& row);
  void add_signals(const DataRow& row);

  const Model& model_;
  Timeline timeline_;
  Budget budget_;
  PoolingWatch pooling_;
  MissingCountWatch missing_count_;
  std::uint64_t shots_ = 0;
  std::string key_;
  std::unordered_map<std::string, std::size_t> index_;
  std::vector<Record> records_;
};

}  // namespace qhl::data
