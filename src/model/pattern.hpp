#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/graph.hpp"

// A text with {i} stands for one copy per qubit, and one with {i} and {j} for one per edge.
namespace qhl {

/// The numbers that are put in for {i} and {j}. A mark without a number stays as it is.
struct Instance {
  int i = -1;
  int j = -1;

  /// For messages: " (i = 0, j = 1)", or nothing.
  [[nodiscard]] std::string label() const;
};

bool is_pattern(std::string_view text);
/// One empty instance for a text that is no pattern. Refuses {j} without {i}.
std::vector<Instance> instances_of(std::string_view text, int qubits, const Edges& edges);
std::string instantiate(std::string_view text, Instance instance);
/// Where the byte at `offset` of an instantiated text came from.
std::size_t offset_in_pattern(std::string_view text, Instance instance, std::size_t offset);

}  // namespace qhl
