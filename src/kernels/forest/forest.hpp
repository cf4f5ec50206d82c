#pragma once

#include <optional>

#include "kernels/angles.hpp"
#include "kernels/kernel.hpp"

namespace qhl {

/// ZZ terms on a forest, prepared in + or - and measured in X, at O(terms) for any size.
///
/// Each edge flips both of its qubits with probability sin^2 of its angle, and since the graph has
/// no cycle, different sets of flips do not interfere. A Z field is an edge to one extra vertex
/// that is never measured.
class ForestKernel : public DirectKernel {
 public:
  /// Null if the terms do not form a forest.
  static std::unique_ptr<ForestKernel> create(const System& system);

  [[nodiscard]] std::string_view name() const override { return "forest"; }
  [[nodiscard]] double cost(const Program& program, double outcomes) const override;
  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override;
  [[nodiscard]] bool holds_state_vector() const override { return false; }

  /// Whether an outcome that is read without error tells which edges flipped.
  [[nodiscard]] bool resolves_edges(const Program& program) const;
  /// By term, 1 if it flipped. Empty if no set of flips gives the outcome.
  [[nodiscard]] std::optional<std::vector<char>> flips(const Program& program,
                                                       const std::string& outcome) const;
  /// Draws shots one by one, with all noise, for the first hypothesis of the rows. Not for `echo`.
  [[nodiscard]] Counts sample(const Program& program, std::uint64_t shots, const double* rows,
                              RandomStream& random) const;

  struct Edge {
    std::size_t term;
    std::size_t child;
    std::size_t parent;
  };
  struct Graph {
    std::vector<Edge> edges;  ///< Every edge comes before its parent's.
    std::vector<std::size_t> roots;
  };
  ForestKernel(const System& system, Graph graph) : system_(&system), graph_(std::move(graph)) {}

 private:
  const System* system_;
  Graph graph_;
};

/// An experiment on a forest, as the vector code needs it.
struct ForestPlan {
  const ForestKernel::Graph* graph;
  Angles angles;
  std::string prepare;
  std::string measure;
  Outcomes outcomes;
  std::vector<std::optional<std::vector<char>>> flips;  ///< By outcome, where they are resolved.
};

void evaluate_forest(const ForestPlan& plan, const Batch& batch, Output out);

}  // namespace qhl
