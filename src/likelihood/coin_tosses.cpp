#include "likelihood/coin_tosses.hpp"

#include "likelihood/sensitivity.hpp"

namespace qhl {

std::optional<std::vector<Factor>> CoinTosses::factorise(const Record& record) const {
  const System& system = *program.system;
  if (system.misreads || system.mixes() || system.time_offset.row) return std::nullopt;
  std::vector<double> flipped(system.terms.size());
  for (const auto& [outcome, count] : record.counts) {
    const auto flips = forest->flips(program, outcome);
    if (!flips) return std::nullopt;
    for (std::size_t t = 0; t < flipped.size(); ++t)
      flipped[t] += (*flips)[t] * static_cast<double>(count);
  }
  const Angles angles(program);
  std::vector<Factor> factors;
  for (std::size_t t = 0; t < flipped.size(); ++t) {
    std::optional<Angles::Share> free;
    double offset = angles.terms[t].offset;
    for (std::size_t s = angles.terms[t].first; s < angles.terms[t].last; ++s) {
      const Angles::Share& share = angles.shares[s];
      if ((*prior)[share.row].kind == Marginal::Kind::pinned) {
        offset += ((*prior)[share.row].a - share.centre) * share.rate;
      } else if (std::exchange(free, share)) {
        return std::nullopt;
      }
    }
    if (!free) continue;
    offset = std::remainder(offset, 1.0);
    const double stayed = static_cast<double>(record.experiment.shots) - flipped[t];
    if (flipped[t] > 0)
      factors.push_back({free->row, free->centre, free->rate, offset, flipped[t]});
    if (stayed > 0) factors.push_back({free->row, free->centre, free->rate, offset + 0.5, stayed});
  }
  return factors;
}

std::optional<Fringes> CoinTosses::fringes(const std::vector<double>& x) const {
  const System& system = *program.system;
  if (system.time_offset.row) return std::nullopt;
  double misread = 0;  // by the worst qubit
  for (const auto& [up, down] : system.readout)
    misread = std::max(misread, up.at(x.data(), 1) + down.at(x.data(), 1));
  Fringes fringes{{},
                  system.time_offset.value,
                  std::pow(1 - misread, 2),
                  1 - system.depolarizing.at(x.data(), 1)};
  std::vector<int> uses(prior->size());
  for (const PauliTerm& term : system.terms) {
    const auto shares = free_shares(term, *prior);
    if (shares.empty()) continue;
    if (shares.size() > 1 || uses[shares[0].row]++ > 0) return std::nullopt;
    fringes.edges.push_back({shares[0].row, shares[0].weight, term.at(x)});
  }
  if (fringes.edges.empty()) return std::nullopt;
  return fringes;
}

}  // namespace qhl
