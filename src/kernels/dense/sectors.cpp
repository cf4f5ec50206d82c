#include "kernels/dense/sectors.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace qhl {
namespace {

// The non-zero entries of H over all basis states. Terms of one row are added up first,
// because they may cancel: XX + YY does not connect 00 and 11.
std::vector<Sector::Entry> entries_of(const System& system, bool x_basis) {
  std::map<std::pair<std::optional<std::size_t>, std::size_t>, Amplitudes> by_source_and_flips;
  const std::size_t size = std::size_t{1} << system.qubits;
  for (const PauliTerm& term : system.terms) {
    PauliMasks masks(term.pauli, system.qubits);
    if (x_basis) std::swap(masks.flips, masks.signs);  // X and Z change places, and Y its sign
    Complex phase = 1;
    for (int y = 0; y < masks.y_count; ++y) phase *= Complex(0, x_basis ? -1 : 1);
    const auto add = [&](std::optional<std::size_t> source, double weight) {
      Amplitudes& columns = by_source_and_flips[{source, masks.flips}];
      columns.resize(size);
      for (std::size_t z = 0; z < size; ++z)
        columns[z] += phase * (odd_parity(z & masks.signs) ? -weight : weight);
    };
    if (term.fixed != 0) add(std::nullopt, term.fixed);
    for (const auto& [row, weight] : term.shares) add(row, weight);
  }
  std::vector<Sector::Entry> entries;
  for (const auto& [key, columns] : by_source_and_flips) {
    for (std::size_t z = 0; z < size; ++z) {
      if (columns[z] != 0.0) entries.push_back({z ^ key.second, z, key.first, columns[z]});
    }
  }
  return entries;
}

std::vector<Sector> split(const System& system, bool x_basis) {
  const std::vector<Sector::Entry> entries = entries_of(system, x_basis);
  const std::size_t size = std::size_t{1} << system.qubits;
  std::vector<std::size_t> link(size);
  std::iota(link.begin(), link.end(), 0);
  const auto lowest = [&](std::size_t z) {
    while (link[z] != z) z = link[z] = link[link[z]];
    return z;
  };
  for (const Sector::Entry& entry : entries) {
    const std::size_t a = lowest(entry.row);
    const std::size_t b = lowest(entry.column);
    link[std::max(a, b)] = std::min(a, b);
  }
  std::vector<Sector> sectors;
  std::vector<std::size_t> sector_of(size);
  std::vector<std::size_t> place(size);
  for (std::size_t z = 0; z < size; ++z) {
    sector_of[z] = lowest(z) == z ? sectors.size() : sector_of[lowest(z)];
    if (lowest(z) == z) sectors.emplace_back();
    place[z] = sectors[sector_of[z]].size();
    sectors[sector_of[z]].states.push_back(z);
  }
  for (const Sector::Entry& entry : entries) {
    Sector& sector = sectors[sector_of[entry.row]];
    sector.entries.push_back({place[entry.row], place[entry.column], entry.source, entry.weight});
    sector.real &= entry.weight.imag() == 0;
  }
  return sectors;
}

double work(const std::vector<Sector>& sectors) {
  double sum = 0;
  for (const Sector& sector : sectors) sum += std::pow(sector.size(), 3) * (sector.real ? 1 : 3);
  return sum;
}

}  // namespace

Amplitudes Sector::matrix(const double* x, std::size_t count, std::size_t stride) const {
  Amplitudes result(size() * size());
  for (const Entry& entry : entries) {
    if (entry.source && *entry.source >= count) continue;
    result[entry.row * size() + entry.column] +=
        entry.weight * (entry.source ? x[*entry.source * stride] : 1.0);
  }
  return result;
}

Sectors::Sectors(const System& system) : sectors(split(system, false)) {
  std::vector<Sector> other = split(system, true);
  x_basis = work(other) < work(sectors);
  if (x_basis) sectors = std::move(other);
}

Amplitudes Sectors::to_basis(Amplitudes state) const {
  for (std::size_t bit = 1; x_basis && bit < state.size(); bit *= 2) {
    for (std::size_t z = 0; z < state.size(); ++z) {
      if ((z & bit) != 0) continue;
      const Complex difference = state[z] - state[z | bit];
      state[z] = (state[z] + state[z | bit]) / std::numbers::sqrt2;
      state[z | bit] = difference / std::numbers::sqrt2;
    }
  }
  return state;
}

std::size_t Sectors::largest() const {
  std::size_t most = 0;
  for (const Sector& sector : sectors) most = std::max(most, sector.size());
  return most;
}

}  // namespace qhl
