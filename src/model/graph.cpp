#include "model/graph.hpp"

namespace qhl {

Edges named_graph(const std::string& name, int qubits) {
  Edges edges = range_graph(qubits, name == "complete" ? qubits : 1);
  if (name == "ring" && qubits > 2) edges.emplace_back(0, qubits - 1);
  return edges;
}

Edges range_graph(int qubits, int range) {
  Edges edges;
  for (int i = 0; i < qubits; ++i) {
    for (int j = i + 1; j < qubits && j - i <= range; ++j) edges.emplace_back(i, j);
  }
  return edges;
}

Edges grid_graph(int rows, int columns) {
  Edges edges;
  for (int q = 0; q < rows * columns; ++q) {
    if (q % columns + 1 < columns) edges.emplace_back(q, q + 1);
    if (q / columns + 1 < rows) edges.emplace_back(q, q + columns);
  }
  return edges;
}

}  // namespace qhl
