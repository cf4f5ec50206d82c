#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "io/data/row_reader.hpp"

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
  explicit Merger(const Model& model) : model_(model) {}

  void add(const DataRow& row);
  [[nodiscard]] std::uint64_t shots() const { return shots_; }
  /// In the canonical order, by time first.
  std::vector<Record> sorted_records() &&;

 private:
  Record& record_of(const DataRow& row);

  const Model& model_;
  Budget budget_;
  std::uint64_t shots_ = 0;
  std::string key_;
  std::unordered_map<std::string, std::size_t> index_;
  std::vector<Record> records_;
};

}  // namespace qhl::data
