#include "local/windows.hpp"

#include <algorithm>
#include <set>

namespace qhl {
namespace {

// A qubit of a square lattice with its partners.
constexpr std::size_t kWidestStar = 5;

std::set<Qubits> windows_within(const std::string& measure, const std::vector<Qubits>& partners,
                                bool stars) {
  Qubits measured;
  for (int q = 0; q < std::ssize(measure); ++q) {
    if (measure[q] != 'I') measured.push_back(q);
  }
  if (measured.size() <= kWidestTable) return {measured};
  std::set<Qubits> windows;
  for (const int qubit : measured) {
    Qubits others = partners[qubit];
    std::erase_if(others, [&](int other) { return measure[other] == 'I'; });
    if (others.empty() || (stars && others.size() < kWidestStar)) {
      others.insert(std::ranges::lower_bound(others, qubit), qubit);
      windows.insert(std::move(others));
      continue;
    }
    for (const int other : others) windows.insert({std::min(qubit, other), std::max(qubit, other)});
  }
  return windows;
}

}  // namespace

std::span<const MarginalTable> Window::until(double time) const {
  return {tables.begin(), std::ranges::upper_bound(tables, time, {}, &MarginalTable::time)};
}

bool has_marginals(const Experiment& experiment) {
  return experiment.amplitudes.empty() && experiment.measure != kEcho;
}

std::vector<Window> windows_of(const Chip& chip, std::span<const Record> records) {
  const std::vector<Qubits> partners = chip.partners();
  std::map<Qubits, std::vector<MarginalTable>> by_qubits;
  for (const Record& record : records) {
    if (!has_marginals(record.experiment)) continue;
    const std::string& measure = record.experiment.measure;
    std::vector<std::uint32_t> place_of = {0};
    for (const char basis : measure) place_of.push_back(place_of.back() + (basis != 'I' ? 1 : 0));
    std::vector<MarginalTable*> tables;
    for (const Qubits& qubits : windows_within(measure, partners, chip.entangles())) {
      MarginalTable& table = by_qubits[qubits].emplace_back(
          MarginalTable{&record, {}, std::vector<double>(std::size_t{1} << qubits.size())});
      for (const int qubit : qubits) table.places.push_back(place_of[qubit]);
      tables.push_back(&table);
    }
    for (const auto& [bits, count] : record.counts) {
      for (MarginalTable* table : tables)
        table->counts[table->outcome_of(bits)] += static_cast<double>(count);
    }
  }
  std::vector<Window> windows;
  windows.reserve(by_qubits.size());
  for (auto& [qubits, tables] : by_qubits) {
    std::ranges::stable_sort(tables, {}, &MarginalTable::time);
    windows.push_back({qubits, std::move(tables)});
  }
  return windows;
}

}  // namespace qhl
