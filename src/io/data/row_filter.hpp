#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/data/layout.hpp"
#include "job/data_table.hpp"

namespace qhl::data {

/// Applies `data.where` to the rows of a data set or a plan.
class RowChooser {
 public:
  explicit RowChooser(const std::vector<RowFilter>& filters)
      : filters_(filters), tallies_(filters.size()) {}

  bool keeps(const Layout& layout, std::span<const std::string_view> cells);
  /// Refuses `files`, with the values that they do hold, if they have rows and none was kept.
  void check_any_kept(std::string_view files) const;
  [[nodiscard]] std::size_t dropped() const { return dropped_; }

 private:
  struct Tally {
    bool matched = false;
    std::vector<std::string> others;  // the first few values that did not match
  };

  const std::vector<RowFilter>& filters_;
  std::vector<Tally> tallies_;
  std::size_t kept_ = 0;
  std::size_t dropped_ = 0;
};

}  // namespace qhl::data
