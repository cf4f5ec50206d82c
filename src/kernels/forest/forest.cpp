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

double ForestKernel::cost(const Experiment& experiment, double outcomes) const {
  if (!experiment.amplitudes.empty() ||
      experiment.prepare.find_first_not_of("+-") != std::string::npos ||
      (experiment.measure != kEcho &&
       experiment.measure.find_first_not_of("XI") != std::string::npos)) {
    return HUGE_VAL;
  }
  return static_cast<double>(system_->terms.size()) * (13 + 2 * outcomes);
}

bool ForestKernel::resolves_edges(const Experiment& experiment) const {
  return std::isfinite(cost(experiment, 1)) &&
         experiment.measure.find_first_not_of('X') == std::string::npos;
}

std::optional<std::vector<char>> ForestKernel::flips(const Experiment& experiment,
                                                     const std::string& outcome) const {
  std::vector<bool> odd(outcome.size() + 1);
  for (std::size_t q = 0; q < outcome.size(); ++q) {
    odd[q] = (outcome[q] == '1') != (experiment.prepare[q] == '-');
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

Circuit ForestKernel::compile(const Experiment& experiment, const Outcomes& outcomes) const {
  ForestPlan plan{&graph_,
                  Angles(*system_, experiment),
                  experiment.prepare,
                  experiment.measure,
                  outcomes.empty() ? all_outcomes(experiment.measure) : outcomes,
                  {}};
  if (resolves_edges(experiment) && !system_->noise.misreads()) {
    for (const std::string& outcome : plan.outcomes)
      plan.flips.push_back(flips(experiment, outcome));
  }
  return [plan = std::move(plan)](const Batch& batch, Output out) {
    evaluate_forest(plan, batch, out);
  };
}

Counts ForestKernel::sample(const Experiment& experiment, const std::vector<double>& x,
                            RandomStream& random) const {
  const Noise& noise = system_->noise;
  const Angles angles(*system_, experiment);
  const double learned_offset = noise.time_offset.at(x) - noise.time_offset.value;
  std::vector<double> chance;
  for (const Edge& edge : graph_.edges) {
    const Angles::Angle& angle = angles.terms[edge.term];
    double turned = angle.offset;
    for (std::size_t s = angle.first; s < angle.last; ++s) {
      turned += (x[angles.shares[s].parameter] - angles.shares[s].centre) * angles.shares[s].rate;
    }
    const double radians = std::numbers::pi * std::remainder(turned, 1.0) +
                           learned_offset * system_->terms[edge.term].coefficient(x);
    chance.push_back(std::pow(std::sin(radians), 2));
  }
  const double survival = noise.survival(x, experiment.time);
  const std::array misread = {noise.readout_0to1.at(x), noise.readout_1to0.at(x)};

  Counts counts;
  std::vector<int> bits(experiment.prepare.size() + 1);
  for (std::uint64_t shot = 0; shot < experiment.shots; ++shot) {
    const bool mixed = random.binomial(1, survival) == 0;
    for (std::size_t q = 0; q + 1 < bits.size(); ++q) {
      bits[q] = static_cast<int>(mixed ? random.uniform() < 0.5 : experiment.prepare[q] == '-');
    }
    for (std::size_t e = 0; e < chance.size(); ++e) {
      const int flip = static_cast<int>(random.uniform() < chance[e]);
      bits[graph_.edges[e].child] ^= flip;
      bits[graph_.edges[e].parent] ^= flip;
    }
    std::string outcome;
    for (std::size_t q = 0; q + 1 < bits.size(); ++q) {
      if (experiment.measure[q] == 'I') continue;
      outcome += (bits[q] != 0) == (random.binomial(1, misread[bits[q]]) == 0) ? '1' : '0';
    }
    ++counts[outcome];
  }
  return counts;
}

}  // namespace qhl
