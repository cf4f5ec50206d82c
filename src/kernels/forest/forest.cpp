#include "kernels/forest/forest.hpp"

#include <algorithm>
#include <numbers>

namespace qhl {

std::unique_ptr<ForestKernel> ForestKernel::create(const System& system) {
  const auto ground = static_cast<std::size_t>(system.qubits);
  std::vector<std::vector<Edge>> below(ground + 1);
  for (std::size_t t = 0; t < system.terms.size(); ++t) {
    const PauliString& pauli = system.terms[t].pauli;
    if (!is_diagonal(pauli) || pauli.size() > 2) return nullptr;
    const std::size_t a = pauli.begin()->first;
    const std::size_t b = pauli.size() == 2 ? pauli.rbegin()->first : ground;
    below[a].push_back({t, b, a});
    below[b].push_back({t, a, b});
  }
  Graph graph;
  std::vector<bool> seen(ground + 1);
  for (std::size_t root = ground + 1; root-- > 0;) {
    if (seen[root]) continue;
    seen[root] = true;
    if (root != ground) graph.roots.push_back(root);
    for (std::vector<std::size_t> open = {root}; !open.empty();) {
      const std::size_t vertex = open.back();
      open.pop_back();
      for (const Edge& edge : below[vertex]) {
        if (seen[edge.child]) continue;
        seen[edge.child] = true;
        graph.edges.push_back(edge);
        open.push_back(edge.child);
      }
    }
  }
  if (graph.edges.size() != system.terms.size()) return nullptr;  // an edge closes a cycle
  std::reverse(graph.edges.begin(), graph.edges.end());
  return std::make_unique<ForestKernel>(system, std::move(graph));
}

double ForestKernel::cost(const Program& program, double outcomes) const {
  if (!program.plain() || !program.amplitudes.empty() ||
      program.prepare.find_first_not_of("+-") != std::string::npos ||
      (program.measure != kEcho && program.measure.find_first_not_of("XI") != std::string::npos)) {
    return HUGE_VAL;
  }
  return static_cast<double>(system_->terms.size()) * (13 + 2 * outcomes);
}

bool ForestKernel::resolves_edges(const Program& program) const {
  return std::isfinite(cost(program, 1)) &&
         program.measure.find_first_not_of('X') == std::string::npos;
}

std::optional<std::vector<char>> ForestKernel::flips(const Program& program,
                                                     const std::string& outcome) const {
  std::vector<bool> odd(outcome.size() + 1);
  for (std::size_t q = 0; q < outcome.size(); ++q) {
    odd[q] = (outcome[q] == '1') != (program.prepare[q] == '-');
  }
  std::vector<char> flipped(graph_.edges.size());
  for (const Edge& edge : graph_.edges) {
    if (!odd[edge.child]) continue;
    flipped[edge.term] = 1;
    odd[edge.parent].flip();
  }
  for (const std::size_t root : graph_.roots) {
    if (odd[root]) return std::nullopt;
  }
  return flipped;
}

Circuit ForestKernel::circuit(const Program& program, const Outcomes& outcomes) const {
  ForestPlan plan{&graph_,
                  Angles(program),
                  program.prepare,
                  program.measure,
                  outcomes.empty() ? all_outcomes(program.measure) : outcomes,
                  {}};
  if (resolves_edges(program) && !system_->misreads) {
    for (const std::string& outcome : plan.outcomes) plan.flips.push_back(flips(program, outcome));
  }
  return [plan = std::move(plan)](const Batch& batch, Output out) {
    evaluate_forest(plan, batch, out);
  };
}

Counts ForestKernel::sample(const Program& program, std::uint64_t shots, const double* rows,
                            RandomStream& random) const {
  const Scalar& offset = system_->time_offset;
  const Angles angles(program);
  const double learned_offset = offset.at(rows) - offset.value;
  std::vector<double> chance;
  for (const Edge& edge : graph_.edges) {
    const Angles::Angle& angle = angles.terms[edge.term];
    double turned = angle.offset;
    for (std::size_t s = angle.first; s < angle.last; ++s) {
      turned +=
          (rows[angles.shares[s].row * kBlock] - angles.shares[s].centre) * angles.shares[s].rate;
    }
    double coefficient = system_->terms[edge.term].fixed;
    for (const auto& [row, weight] : system_->terms[edge.term].shares)
      coefficient += weight * rows[row * kBlock];
    const double radians =
        std::numbers::pi * std::remainder(turned, 1.0) + learned_offset * coefficient;
    chance.push_back(std::pow(std::sin(radians), 2));
  }
  const double survival =
      (1 - system_->depolarizing.at(rows)) * std::exp(-system_->decay_rate.at(rows) * program.time);

  Counts counts;
  std::vector<int> bits(program.prepare.size() + 1);
  for (std::uint64_t shot = 0; shot < shots; ++shot) {
    const bool mixed = random.binomial(1, survival) == 0;
    for (std::size_t q = 0; q + 1 < bits.size(); ++q) {
      bits[q] = static_cast<int>(mixed ? random.uniform() < 0.5 : program.prepare[q] == '-');
    }
    for (std::size_t e = 0; e < chance.size(); ++e) {
      const int flip = static_cast<int>(random.uniform() < chance[e]);
      bits[graph_.edges[e].child] ^= flip;
      bits[graph_.edges[e].parent] ^= flip;
    }
    std::string outcome;
    for (std::size_t q = 0; q + 1 < bits.size(); ++q) {
      if (program.measure[q] == 'I') continue;
      const Scalar& misread = bits[q] != 0 ? system_->readout[q].down : system_->readout[q].up;
      outcome += (bits[q] != 0) == (random.binomial(1, misread.at(rows)) == 0) ? '1' : '0';
    }
    ++counts[outcome];
  }
  return counts;
}

}  // namespace qhl
