#include "model/preset.hpp"

#include <fmt/format.h>

namespace qhl {

std::vector<std::pair<std::string, Operator>> preset_terms(const std::string& preset, int qubits,
                                                           const Edges& edges) {
  std::vector<std::pair<std::string, Operator>> terms;
  const std::string_view axes = preset == "heisenberg" ? "XYZ" : "Z";
  for (const auto& [i, j] : edges) {
    Operator coupling;
    for (const char axis : axes) coupling[PauliString{{i, axis}, {j, axis}}] = 1;
    terms.emplace_back(fmt::format("J{}_{}", i, j), coupling);
  }
  for (int q = 0; preset == "transverse-ising" && q < qubits; ++q)
    terms.emplace_back(fmt::format("h{}", q), Operator{{PauliString{{q, 'X'}}, 1.0}});
  return terms;
}

}  // namespace qhl
