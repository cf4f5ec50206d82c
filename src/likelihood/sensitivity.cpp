#include "likelihood/sensitivity.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/combinations.hpp"
#include "program/calculus.hpp"
#include "program/ranges.hpp"

namespace qhl {
namespace {

double finite_or_zero(double value) { return std::isfinite(value) ? value : 0; }

bool dephases(const Dissipator& dissipator) {
  return std::ranges::all_of(dissipator.a,
                             [](const auto& entry) { return is_diagonal(entry.first); });
}

}  // namespace

std::vector<Affine::Share> free_shares(const Affine& term, const Prior& prior) {
  std::vector<Affine::Share> shares = term.shares;
  std::erase_if(shares, [&](const Affine::Share& share) {
    return share.row < prior.size() && prior[share.row].kind == Marginal::Kind::pinned;
  });
  return shares;
}

Sensitivity::Sensitivity(const Model& model, const System& system)
    : model_(&model), system_(&system) {
  for (const PauliTerm& term : system.terms) {
    std::map<std::size_t, Expression> slopes;
    for (const auto& [row, weight] : term.shares) {
      const Expression formula = system.tape.formula(row);
      for (const std::size_t p : formula.symbols(Expression::Op::parameter))
        slopes[p] = slopes[p] + weight * derivative(formula, Expression::Op::parameter, p);
    }
    for (const auto& [parameter, slope] : slopes) slopes_.push_back({parameter, slope});
  }
}

double Sensitivity::value_of(const Affine& sum, const Expression::Values& values) const {
  double total = sum.fixed;
  for (const auto& [row, weight] : sum.shares) {
    total += weight * (row < system_->tape.parameters()
                           ? values(Expression::Op::parameter, row)
                           : finite_or_zero(system_->tape.formula(row).evaluate(values)));
  }
  return total;
}

// Controls count at their largest, latents one deviation out, and the time at its middle.
Scales Sensitivity::scales(const Experiment& experiment, const std::vector<double>& x) const {
  using Op = Expression::Op;
  SymbolRanges ranges(*model_);
  ranges.include(*model_, experiment);
  const Expression::Values values = [&](Op kind, std::size_t index) {
    if (kind == Op::parameter) return x[index];
    const auto [low, high] = ranges.of(kind, index);
    if (kind == Op::time) return high / 2;
    if (kind == Op::latent && model_->physics.latents[index].choices.empty())
      return model_->physics.latents[index].mean + model_->physics.latents[index].deviation;
    return -low > high ? low : high;
  };
  Scales scales{std::vector<double>(x.size()), 0, 0, 0, jump_rates(values)};
  for (const auto& [parameter, slope] : slopes_)
    scales.strengths[parameter] += std::pow(finite_or_zero(slope.evaluate(values)), 2);
  for (double& strength : scales.strengths) strength = std::sqrt(strength);
  // Only the kernels for plain Z-type terms subtract an inversion before they round.
  const bool exact = system_->plain() && system_->latents.empty() && all_diagonal(system_->terms) &&
                     experiment.pauli_pulses.empty();
  for (const PauliTerm& term : system_->terms) {
    scales.norm += ranges.largest(term, system_->tape);
    if (!exact) scales.rounded_norm += std::abs(value_of(term, values));
  }
  const Scalar& decay = system_->decay_rate;
  scales.decay_rate = decay.row ? value_of({0, {{*decay.row, 1}}}, values) : decay.value;
  return scales;
}

// Dephasing shows only in coherences, which the other jumps on its qubits wear down too.
std::vector<double> Sensitivity::jump_rates(const Expression::Values& values) const {
  std::vector<double> rates;
  std::vector<double> relaxation(system_->qubits);
  for (const bool dephasing : {false, true}) {
    for (const Dissipator& dissipator : system_->dissipators) {
      if (dissipator.a != dissipator.b || dephases(dissipator) != dephasing) continue;
      double size = 0;
      std::set<int> qubits;
      for (const auto& [pauli, weight] : dissipator.a) {
        size += pauli.empty() ? 0 : 2 * std::norm(weight);
        for (const auto& factor : pauli) qubits.insert(factor.first);
      }
      const double own = size * value_of(dissipator.rate, values);
      double background = 0;
      for (const int qubit : qubits) {
        if (dephasing) background = std::max(background, relaxation[qubit] / 2);
        if (!dephasing) relaxation[qubit] += own;
      }
      if (own > 0) rates.push_back(own + background);
    }
  }
  return rates;
}

std::vector<std::size_t> Sensitivity::inseparable() const {
  const Tape& tape = system_->tape;
  // A parameter that is also part of some formula may show there.
  std::set<std::size_t> elsewhere;
  for (std::size_t row = tape.parameters(); row < tape.rows(); ++row) {
    for (const std::size_t p : tape.formula(row).symbols(Expression::Op::parameter))
      elsewhere.insert(p);
  }
  // Only parameters that share a term with another can be.
  std::map<std::size_t, std::size_t> place;
  std::vector<std::size_t> sharing;
  for (const PauliTerm& term : system_->terms) {
    const auto shares = free_shares(term, model_->prior);
    for (const auto& [row, weight] : shares) {
      if (shares.size() > 1 && row < tape.parameters() && !elsewhere.contains(row) &&
          place.emplace(row, sharing.size()).second) {
        sharing.push_back(row);
      }
    }
  }
  // The eigenvectors of more would take longer than most runs.
  constexpr std::size_t kMostSharing = 1000;
  if (sharing.size() > kMostSharing) return {};
  std::vector<double> gram(sharing.size() * sharing.size());
  for (const PauliTerm& term : system_->terms) {
    for (const auto& a : term.shares) {
      for (const auto& b : term.shares) {
        if (place.contains(a.row) && place.contains(b.row))
          gram[place[a.row] * sharing.size() + place[b.row]] += a.weight * b.weight;
      }
    }
  }
  std::vector<std::size_t> dependent = in_narrow_combinations(gram, sharing.size(), 1e-12);
  for (std::size_t& k : dependent) k = sharing[k];
  return dependent;
}

}  // namespace qhl
