#include "local/shared_shots.hpp"

#include <algorithm>

#include "local/windows.hpp"

namespace qhl {
namespace {

// Of tables that are paired. More shots are represented by so many.
constexpr std::uint64_t kMostSlots = 1 << 14;

std::vector<int> measured_qubits(const Record& record) {
  std::vector<int> qubits;
  const std::string& measure = record.experiment.measure;
  for (int q = 0; q < std::ssize(measure); ++q) {
    if (measure[q] != 'I') qubits.push_back(q);
  }
  return qubits;
}

// The bits of an outcome on some of its record's qubits.
std::string bits_on(const Qubits& some, const Qubits& all, const std::string& outcome) {
  std::string bits;
  for (const int qubit : some) bits += outcome[std::ranges::lower_bound(all, qubit) - all.begin()];
  return bits;
}

struct ReadTable {
  const Record* record;
  Qubits qubits;

  [[nodiscard]] Counts counts_on(const Qubits& some) const {
    Counts counts;
    for (const auto& [outcome, count] : record->counts)
      counts[bits_on(some, qubits, outcome)] += count;
    return counts;
  }
  [[nodiscard]] bool shares_shots_with(const ReadTable& other) const {
    Qubits common;
    std::ranges::set_intersection(qubits, other.qubits, std::back_inserter(common));
    const auto same_basis = [&](int qubit) {
      return record->experiment.measure[qubit] == other.record->experiment.measure[qubit];
    };
    return std::ranges::all_of(common, same_basis) && counts_on(common) == other.counts_on(common);
  }
};

template <typename Item>
void shuffle_by(RandomStream& random, std::vector<Item>& items) {
  for (std::size_t k = items.size(); k > 1; --k) std::swap(items[k - 1], items[random.below(k)]);
}

// Deals a table's outcomes to slots, so that they agree with the bits that earlier tables gave.
ShotGroup::Member dealt(const ReadTable& table, std::size_t slots,
                        std::map<int, std::string>& bits_by_qubit) {
  Qubits known = table.qubits;
  std::erase_if(known, [&](int qubit) { return !bits_by_qubit.contains(qubit); });
  std::map<std::string, std::vector<const std::string*>> pools;
  const auto shots = static_cast<double>(table.record->experiment.shots);
  double below = 0;
  std::size_t filled = 0;
  for (const auto& [outcome, count] : table.record->counts) {
    below += static_cast<double>(count);
    const auto end =
        static_cast<std::size_t>(std::round(below / shots * static_cast<double>(slots)));
    for (; filled < end; ++filled) pools[bits_on(known, table.qubits, outcome)].push_back(&outcome);
  }
  RandomStream random(RandomKey(table.qubits[0]), bits_by_qubit.size());
  for (auto& entry : pools) shuffle_by(random, entry.second);
  ShotGroup::Member member{table.record, std::vector<const std::string*>(slots)};
  for (std::size_t slot = 0; slot < slots; ++slot) {
    std::string wanted;
    for (const int qubit : known) wanted += bits_by_qubit[qubit][slot];
    // Around a loop of tables the last one cannot agree in every slot.
    auto pool = pools.find(wanted);
    if (pool == pools.end()) pool = pools.begin();
    member.outcomes[slot] = pool->second.back();
    pool->second.pop_back();
    if (pool->second.empty()) pools.erase(pool);
  }
  for (std::size_t k = 0; k < table.qubits.size(); ++k) {
    const auto [entry, is_new] = bits_by_qubit.try_emplace(table.qubits[k]);
    for (std::size_t slot = 0; is_new && slot < slots; ++slot)
      entry->second += (*member.outcomes[slot])[k];
  }
  return member;
}

ShotGroup lone_group(const Record& record) {
  ShotGroup group{{}, {{&record, {}}}};
  for (const auto& [outcome, count] : record.counts) {
    group.shots.push_back(static_cast<double>(count));
    group.members[0].outcomes.push_back(&outcome);
  }
  return group;
}

// The tables have the same setting and as many shots.
void add_groups(const std::vector<ReadTable>& tables, std::vector<ShotGroup>& groups) {
  std::map<int, std::vector<std::size_t>> by_qubit;
  for (std::size_t t = 0; t < tables.size(); ++t) {
    for (const int qubit : tables[t].qubits) by_qubit[qubit].push_back(t);
  }
  std::vector<bool> taken(tables.size());
  for (std::size_t first = 0; first < tables.size(); ++first) {
    if (taken[first]) continue;
    taken[first] = true;
    std::vector<std::size_t> linked = {first};
    for (std::size_t next = 0; next < linked.size(); ++next) {
      const ReadTable& table = tables[linked[next]];
      for (const int qubit : table.qubits) {
        for (const std::size_t other : by_qubit[qubit]) {
          if (taken[other] || !table.shares_shots_with(tables[other])) continue;
          taken[other] = true;
          linked.push_back(other);
        }
      }
    }
    if (linked.size() == 1) {
      groups.push_back(lone_group(*tables[first].record));
      continue;
    }
    const std::uint64_t shots = tables[first].record->experiment.shots;
    const std::uint64_t slots = std::min(shots, kMostSlots);
    ShotGroup& group = groups.emplace_back();
    group.shots.assign(slots, static_cast<double>(shots) / static_cast<double>(slots));
    std::map<int, std::string> bits_by_qubit;
    for (const std::size_t t : linked)
      group.members.push_back(dealt(tables[t], slots, bits_by_qubit));
  }
}

auto evolution_key(const Experiment& e) {
  return std::tie(e.time, e.shots, e.prepare, e.inversion, e.controls, e.pauli_pulses);
}

}  // namespace

std::vector<ShotGroup> shot_groups(std::span<const Record> records) {
  std::vector<ShotGroup> groups;
  std::map<decltype(evolution_key(records[0].experiment)), std::vector<ReadTable>> by_evolution;
  for (const Record& record : records) {
    if (!has_marginals(record.experiment)) continue;
    by_evolution[evolution_key(record.experiment)].push_back({&record, measured_qubits(record)});
  }
  for (const auto& entry : by_evolution) add_groups(entry.second, groups);
  return groups;
}

}  // namespace qhl
