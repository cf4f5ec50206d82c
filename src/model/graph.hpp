#pragma once

#include <string>
#include <utility>
#include <vector>

namespace qhl {

/// Pairs of qubits, the lower one first.
using Edges = std::vector<std::pair<int, int>>;

/// The edges of "line", "ring" or "complete".
Edges named_graph(const std::string& name, int qubits);
/// All pairs at most `range` apart on a line.
Edges range_graph(int qubits, int range);
/// Neighbours on a grid whose qubits are numbered row by row.
Edges grid_graph(int rows, int columns);

}  // namespace qhl
