#pragma once

#include <map>

#include "io/data/layout.hpp"

namespace qhl::data {

/// The columns of one header by their roles, and the layout that is being made of them. The names
/// must outlive it.
class ColumnChooser {
 public:
  ColumnChooser(const std::vector<std::string>& names, const Vocabulary& vocabulary);

 protected:
  Column use(std::size_t index);
  /// The one column of that role. A column's own name goes before its synonyms.
  std::optional<Column> choose(Role role);
  [[nodiscard]] std::string quoted(const std::vector<std::size_t>& indices) const;
  [[noreturn]] void refuse_pair(std::size_t a, std::size_t b) const;
  [[noreturn]] void refuse_missing(std::string_view what) const;

  /// Chooses the columns of outcomes, counts, probabilities or signals.
  void add_results(const Model& model);

  const std::vector<std::string>& names_;
  std::vector<ColumnName> meanings_;
  std::map<Role, std::vector<std::size_t>> by_role_;
  Layout layout_;

 private:
  void take_fallbacks(Role role);
  bool is_counts_object();
  bool is_wide();
  void add_tallies();
  void check_no_outcome_is_passed_over();
  void add_bits(const Model& model);
  void add_outcome(const Model& model);
};

}  // namespace qhl::data
