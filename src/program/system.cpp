#include "program/system.hpp"

#include <cmath>

namespace qhl {

void Affine::add(const Affine& other, double factor) {
  // What is left of terms that cancel, such as 0.1 + 0.2 - 0.3, would connect conserved blocks.
  const auto add_to = [](double& sum, double term) {
    sum = std::abs(sum + term) <= 1e-15 * std::abs(term) ? 0 : sum + term;
  };
  add_to(fixed, factor * other.fixed);
  for (const auto& [row, weight] : other.shares) {
    auto place = std::ranges::lower_bound(shares, row, {}, &Share::row);
    if (place == shares.end() || place->row != row) place = shares.insert(place, {row, 0});
    add_to(place->weight, factor * weight);
    if (place->weight == 0) shares.erase(place);
  }
}

double Affine::at(const std::vector<double>& rows) const {
  double sum = fixed;
  for (const auto& [row, weight] : shares) {
    if (row < rows.size()) sum += weight * rows[row];
  }
  return sum;
}

bool all_diagonal(const std::vector<PauliTerm>& terms) {
  return std::ranges::all_of(terms, [](const PauliTerm& term) { return is_diagonal(term.pauli); });
}

}  // namespace qhl
