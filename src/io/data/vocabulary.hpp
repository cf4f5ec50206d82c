#pragma once

#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "io/data/column_names.hpp"
#include "job/data_table.hpp"
#include "model/model.hpp"

namespace qhl::data {

/// What the names of columns mean under one job, whose controls and table [data] go before the
/// names that every job shares. It must not outlive the model.
class Vocabulary {
 public:
  Vocabulary(const Model& model, const DataTable& table);

  /// The meanings of a whole header, since a name's meaning may depend on those beside it. A
  /// control's column is, in order of preference: `controls.NAME`; its exact name; or another
  /// spelling that fits no other control and that the table can spare.
  [[nodiscard]] std::vector<ColumnName> classify_all(std::span<const std::string> names) const;
  [[nodiscard]] ColumnName classify_one(const std::string& name) const {
    return classify_all({&name, 1})[0];
  }
  [[nodiscard]] bool has_controls() const { return !controls_.empty(); }

 private:
  void apply_mapping(std::span<const std::string> names, std::vector<ColumnName>& meanings) const;

  const Model& model_;
  std::map<std::string, ColumnName> mapped_;  // by the normal name of the file's column
  std::set<std::string, std::less<>> controls_;
  std::map<std::string, std::string> by_normal_name_;  // empty where several controls fit
  std::set<std::string> ignored_;                      // normal names
};

/// Whether `data.columns` may have this key.
bool can_be_mapped(const std::string& key, const Model& model);

/// The column that a job calls `wanted`: of that name, or a control's, or else in another spelling.
std::optional<std::size_t> find_column(std::span<const std::string> names,
                                       const std::string& wanted);

/// The name under which a control is written: its own, or `controls.NAME` if qhl needs that one.
std::string control_column(const std::string& control, const Model& model);

}  // namespace qhl::data
