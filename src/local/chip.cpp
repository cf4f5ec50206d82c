#include "local/chip.hpp"

#include <algorithm>
#include <set>

#include "program/ranges.hpp"

namespace qhl {
namespace {

// A parameter on more qubits than this belongs to no one place.
constexpr std::size_t kLargestSite = 8;
// A pair of qubits gets a window if it is joined by this share of the strongest link of either.
// What is weaker still shows in the other windows.
constexpr double kPartnerShare = 0.1;
// As on a triangular or cubic lattice.
constexpr std::size_t kMostPartners = 6;

template <typename Sum>
void add_support(const Sum& op, std::set<int>& qubits) {
  for (const auto& entry : op) {
    for (const auto& factor : entry.first) qubits.insert(factor.first);
  }
}

std::set<int> support_of(const Jump& jump) {
  std::set<int> qubits;
  for (const Jump::Part& part : jump.parts) add_support(part.op, qubits);
  return qubits;
}

template <typename Test>
bool all_strings(const Generator& generator, const Test& test) {
  return std::ranges::all_of(generator, [&](const Summand& summand) {
    return std::ranges::all_of(summand.op, [&](const auto& entry) { return test(entry.first); });
  });
}

// Whether it moves one qubit's populations without regard to its coherence.
bool is_classical(const Jump& jump) {
  if (jump.parts.size() != 1 || support_of(jump).size() > 1) return false;
  std::set<bool> kinds;
  for (const auto& [pauli, weight] : jump.parts[0].op) {
    if (weight != 0.0) kinds.insert(is_diagonal(pauli));
  }
  return kinds.size() <= 1;
}

bool has_commuting_terms(const Physics& physics) {
  const auto diagonal = [](const PauliString& pauli) { return is_diagonal(pauli); };
  const auto harmless = [&](const Generator& instant) {
    return all_strings(instant, diagonal) ||
           all_strings(instant, [](const PauliString& pauli) { return pauli.size() <= 1; });
  };
  return all_strings(physics.hamiltonian, diagonal) && harmless(physics.before) &&
         harmless(physics.after) && std::ranges::all_of(physics.jumps, is_classical);
}

SymbolRanges ranges_in(const Model& model, std::span<const Record> records) {
  SymbolRanges ranges(model);
  std::vector<Interval> reaches;
  for (std::size_t p = 0; p < model.prior.size(); ++p) reaches.push_back(model.prior[p].reach());
  for (const Record& record : records) {
    ranges.include(model, record.experiment);
    const std::vector<double>& inversion = record.experiment.inversion;
    for (std::size_t p = 0; p < inversion.size(); ++p)
      reaches[p] = {std::min(reaches[p].low, inversion[p]),
                    std::max(reaches[p].high, inversion[p])};
  }
  ranges.parameter = [reaches = std::move(reaches)](std::size_t p) { return reaches[p]; };
  return ranges;
}

}  // namespace

std::vector<Qubits> parameter_sites(const Model& model) {
  const Physics& physics = model.physics;
  std::vector<std::set<int>> sites(model.prior.size());
  const auto note = [&](const Expression& formula, const std::set<int>& qubits) {
    for (const std::size_t p : formula.symbols(Expression::Op::parameter))
      sites[p].insert(qubits.begin(), qubits.end());
  };
  for (const Generator* generator : {&physics.hamiltonian, &physics.before, &physics.after}) {
    for (const Summand& summand : *generator) {
      std::set<int> qubits;
      add_support(summand.op, qubits);
      note(summand.coefficient, qubits);
    }
  }
  for (const Jump& jump : physics.jumps) {
    for (const Jump::Part& part : jump.parts) note(jump.rate * part.coefficient, support_of(jump));
  }
  for (const auto* values :
       {&physics.preparation_error, &physics.readout_0to1, &physics.readout_1to0}) {
    for (int q = 0; q < physics.qubits; ++q) note((*values)[q].value, {q});
  }
  std::vector<Qubits> result(sites.size());
  for (std::size_t p = 0; p < sites.size(); ++p) {
    if (sites[p].size() <= kLargestSite) result[p].assign(sites[p].begin(), sites[p].end());
  }
  return result;
}

Chip::Chip(const Model& model, std::span<const Record> records)
    : model_(&model), by_qubit_(model.qubits()), commutes_(has_commuting_terms(model.physics)) {
  const SymbolRanges ranges = ranges_in(model, records);
  for (const auto generator : {&Physics::hamiltonian, &Physics::before, &Physics::after}) {
    const Generator& summands = model.physics.*generator;
    for (std::size_t s = 0; s < summands.size(); ++s) {
      const double largest = ranges.largest(summands[s].coefficient);
      for (const auto& term : summands[s].op) {
        Piece piece{generator, s, &term, {}, std::abs(term.second) * largest};
        for (const auto& factor : term.first) piece.qubits.push_back(factor.first);
        if (term.second != 0) add(std::move(piece));
      }
    }
  }
  for (std::size_t j = 0; j < model.physics.jumps.size(); ++j) {
    const Jump& jump = model.physics.jumps[j];
    double norm = 0;
    for (const Jump::Part& part : jump.parts) {
      for (const auto& entry : part.op)
        norm += std::abs(entry.second) * ranges.largest(part.coefficient);
    }
    const std::set<int> qubits = support_of(jump);
    add({nullptr,
         j,
         nullptr,
         {qubits.begin(), qubits.end()},
         ranges.largest(jump.rate) * norm * norm});
  }
}

void Chip::add(Piece piece) {
  entangles_ |= piece.instant() && piece.qubits.size() > 1;
  for (const int qubit : piece.qubits) by_qubit_[qubit].push_back(pieces_.size());
  pieces_.push_back(std::move(piece));
}

std::vector<Qubits> Chip::partners() const {
  std::vector<std::set<int>> chosen(by_qubit_.size());
  for (int q = 0; q < model_->qubits(); ++q) {
    for (const bool instant : {false, true}) {
      std::map<int, double> links;
      for (const Cut& cut : cuts({q}, {q})) {
        for (const int other : cut.outside) links[other] += instant ? cut.angle : cut.rate;
      }
      std::vector<std::pair<int, double>> ranked(links.begin(), links.end());
      std::ranges::stable_sort(ranked, {}, [q](const auto& link) {
        return std::pair(-link.second, std::abs(link.first - q));
      });
      for (std::size_t k = 0; k < std::min(ranked.size(), kMostPartners); ++k) {
        if (!(ranked[k].second > kPartnerShare * ranked[0].second)) break;
        chosen[q].insert(ranked[k].first);
        chosen[ranked[k].first].insert(q);
      }
    }
  }
  std::vector<Qubits> result;
  result.reserve(chosen.size());
  for (const std::set<int>& each : chosen) result.emplace_back(each.begin(), each.end());
  return result;
}

std::vector<Cut> Chip::cuts(const Qubits& patch, const Qubits& window) const {
  std::set<std::size_t> touching;
  for (const int qubit : commutes_ ? window : patch)
    touching.insert(by_qubit_[qubit].begin(), by_qubit_[qubit].end());
  std::map<Qubits, Cut> by_outside;
  for (const std::size_t index : touching) {
    const Piece& piece = pieces_[index];
    Qubits outside;
    std::ranges::set_difference(piece.qubits, patch, std::back_inserter(outside));
    if (outside.empty() || piece.strength == 0) continue;
    Cut& cut = by_outside.try_emplace(outside, Cut{outside}).first->second;
    (piece.instant() ? cut.angle : cut.rate) += piece.strength;
  }
  std::vector<Cut> result;
  result.reserve(by_outside.size());
  for (auto& entry : by_outside) result.push_back(std::move(entry.second));
  return result;
}

}  // namespace qhl
