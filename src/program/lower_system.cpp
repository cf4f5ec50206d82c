#include <map>
#include <numeric>
#include <set>

#include "program/calculus.hpp"
#include "program/lowering.hpp"

namespace qhl {
namespace {

class SystemBuilder {
 public:
  SystemBuilder(const Model& model, const std::vector<int>& qubits) : physics_(&model.physics) {
    system_.qubits = static_cast<int>(qubits.size());
    system_.model_qubits = qubits;
    system_.tape = Tape(model.prior.size());
    for (int q = 0; q < system_.qubits; ++q) local_[qubits[q]] = q;
  }

  System build() && {
    system_.terms = terms_of(physics_->hamiltonian, physics_->stray);
    for (const Jump& jump : physics_->jumps) add_jump(jump);
    system_.before = terms_of(physics_->before);
    system_.after = terms_of(physics_->after);
    add_noise();
    note_uses();
    find_jitters();
    system_.tape.mark_for_moments(system_.drive_rows);
    return std::move(system_);
  }

 private:
  using Op = Expression::Op;
  using RowSet = std::set<std::size_t>;

  // Sums and known factors stay outside the rows, so that a linear model needs none of its own.
  Affine affine(const Expression& formula) {
    Affine sum;
    const Op op = formula.op();
    if (formula.is_number()) {
      sum.fixed = formula.value();
    } else if (op == Op::add || op == Op::subtract) {
      sum = affine(formula.left());
      sum.add(affine(formula.right()), op == Op::add ? 1 : -1);
    } else if (op == Op::negate) {
      sum.add(affine(formula.left()), -1);
    } else if (op == Op::multiply && formula.left().is_number()) {
      sum.add(affine(formula.right()), formula.left().value());
    } else if ((op == Op::multiply || op == Op::divide) && formula.right().is_number()) {
      const double factor = formula.right().value();
      sum.add(affine(formula.left()), op == Op::multiply ? factor : 1 / factor);
    } else {
      sum.shares.push_back({system_.tape.add(formula), 1});
    }
    return sum;
  }

  // The bounds matter only in the far tails of a normal prior, where no check has looked.
  Scalar scalar(Expression formula, double lowest, double highest) {
    if (formula.is_number()) return {formula.value(), {}};
    if (formula.operands() > 0) {
      formula = Expression::apply(Op::min, Expression::apply(Op::max, formula, lowest), highest);
    }
    return {0, system_.tape.add(formula)};
  }

  // Nothing for a string on other qubits.
  [[nodiscard]] std::optional<PauliString> renumbered(const PauliString& pauli) const {
    PauliString result;
    for (const auto& [qubit, axis] : pauli) {
      const auto found = local_.find(qubit);
      if (found == local_.end()) return std::nullopt;
      result[found->second] = axis;
    }
    return result;
  }

  std::vector<PauliTerm> terms_of(const Generator& generator, const Generator& stray = {}) {
    std::map<PauliString, Affine> sums;
    const auto add = [&](const Operator& op, const auto& make_coefficient) {
      std::optional<Affine> coefficient;
      for (const auto& [pauli, weight] : op) {
        const auto own = renumbered(pauli);
        if (!own || own->empty() || weight == 0) continue;
        if (!coefficient) coefficient = make_coefficient();
        sums[*own].add(*coefficient, weight);
      }
    };
    for (const Summand& summand : generator)
      add(summand.op, [&] { return affine(summand.coefficient); });
    for (const Summand& summand : stray) {
      add(summand.op, [&] {
        const std::size_t row = system_.tape.add_unshared(summand.coefficient.value());
        return Affine{0, {{system_.stray_rows.emplace_back(row), 1}}};
      });
    }
    std::vector<PauliTerm> terms;
    for (auto& [pauli, sum] : sums) {
      if (!sum.is_zero()) terms.push_back({std::move(sum), pauli});
    }
    return terms;
  }

  void add_jump(const Jump& jump) {
    if (jump.rate.is_zero()) return;
    std::vector<ComplexOperator> parts;
    for (const Jump::Part& part : jump.parts) {
      ComplexOperator& op = parts.emplace_back();
      for (const auto& [pauli, weight] : part.op) {
        if (weight == 0.0) continue;
        const auto own = renumbered(pauli);
        if (!own) return;
        op[*own] = weight;
      }
    }
    for (std::size_t a = 0; a < parts.size(); ++a) {
      for (std::size_t b = 0; b < parts.size(); ++b) {
        const Expression rate = jump.rate * jump.parts[a].coefficient * jump.parts[b].coefficient;
        system_.dissipators.push_back({affine(rate), parts[a], parts[b]});
      }
    }
  }

  void add_noise() {
    constexpr double kUnbounded = 1e300;
    const auto chance = [&](const NoiseValue& noise) { return scalar(noise.value, 0, 1); };
    for (const int qubit : system_.model_qubits) {
      system_.preparation_error.push_back(chance(physics_->preparation_error[qubit]));
      const ReadoutError& readout = system_.readout.emplace_back(ReadoutError{
          chance(physics_->readout_0to1[qubit]), chance(physics_->readout_1to0[qubit])});
      system_.misreads |= readout.up.present() || readout.down.present();
      system_.reads_alike &= readout == system_.readout[0];
    }
    system_.time_offset = scalar(physics_->time_offset.value, -kUnbounded, kUnbounded);
    system_.depolarizing = chance(physics_->depolarizing);
    system_.decay_rate = scalar(physics_->decay_rate.value, 0, kUnbounded);
    system_.signal_offset = scalar(physics_->signal_offset.value, -kUnbounded, kUnbounded);
    system_.signal_contrast = scalar(physics_->signal_contrast.value, -kUnbounded, kUnbounded);
    system_.signal_sigma = scalar(physics_->signal_sigma.value, 0, kUnbounded);
  }

  static void collect(const Affine& sum, RowSet& rows) {
    for (const Affine::Share& share : sum.shares) rows.insert(share.row);
  }
  static void collect(const Scalar& number, RowSet& rows) {
    if (number.row) rows.insert(*number.row);
  }

  SettingUse use_of(const RowSet& rows) {
    const std::vector<std::size_t>& controls = system_.tape.controls();
    SettingUse use;
    RowSet places;
    for (const std::size_t row : rows) {
      const Expression formula = system_.tape.formula(row);
      use.duration |= formula.depends_on(Op::duration);
      system_.explicit_time |= formula.depends_on(Op::time);
      for (const std::size_t control : formula.symbols(Op::control))
        places.insert(std::ranges::find(controls, control) - controls.begin());
      for (const std::size_t latent : formula.symbols(Op::latent)) latents_.insert(latent);
    }
    use.controls.assign(places.begin(), places.end());
    return use;
  }

  void note_uses() {
    RowSet start;
    for (const Scalar& error : system_.preparation_error) collect(error, start);
    for (const PauliTerm& term : system_.before) collect(term, start);
    collect(system_.time_offset, start);
    RowSet drive;
    for (const PauliTerm& term : system_.terms) collect(term, drive);
    for (const Dissipator& dissipator : system_.dissipators) collect(dissipator.rate, drive);
    RowSet finish;
    for (const PauliTerm& term : system_.after) collect(term, finish);
    for (const auto& [up, down] : system_.readout) {
      collect(up, finish);
      collect(down, finish);
    }
    collect(system_.depolarizing, finish);
    collect(system_.decay_rate, finish);
    for (const Scalar& term :
         {system_.signal_offset, system_.signal_contrast, system_.signal_sigma})
      collect(term, finish);
    system_.start = use_of(start);
    system_.drive = use_of(drive);
    system_.finish = use_of(finish);
    system_.drive_rows.assign(drive.begin(), drive.end());
    system_.latents.assign(latents_.begin(), latents_.end());
  }

  [[nodiscard]] bool acts_elsewhere(std::size_t latent) const {
    const auto holds = [&](const Expression& formula) {
      return formula.depends_on(Op::latent) &&
             std::ranges::binary_search(formula.symbols(Op::latent), latent);
    };
    const auto outside = [&](const auto& op) {
      return std::ranges::any_of(op, [&](const auto& entry) { return !renumbered(entry.first); });
    };
    for (const Generator* generator :
         {&physics_->hamiltonian, &physics_->before, &physics_->after}) {
      for (const Summand& summand : *generator) {
        if (holds(summand.coefficient) && outside(summand.op)) return true;
      }
    }
    for (const Jump& jump : physics_->jumps) {
      for (const Jump::Part& part : jump.parts) {
        if (holds(jump.rate * part.coefficient) && outside(part.op)) return true;
      }
    }
    return false;
  }

  void find_jitters() {
    if (system_.latents.empty()) return;
    // By latent, the coefficients that hold it; null for one that is not of a lone Z in H.
    std::map<std::size_t, std::set<const PauliTerm*>> holders;
    const auto note = [&](const Affine& sum, const PauliTerm* field) {
      for (const Affine::Share& share : sum.shares) {
        for (const std::size_t latent : system_.tape.formula(share.row).symbols(Op::latent))
          holders[latent].insert(field);
      }
    };
    for (const PauliTerm& term : system_.terms)
      note(term, term.pauli.size() == 1 && is_diagonal(term.pauli) ? &term : nullptr);
    for (const PauliTerm& term : system_.before) note(term, nullptr);
    for (const PauliTerm& term : system_.after) note(term, nullptr);
    for (const Dissipator& dissipator : system_.dissipators) note(dissipator.rate, nullptr);
    for (const auto& [latent, fields] : holders) {
      const PauliTerm* field = *fields.begin();
      if (fields.size() > 1 || field == nullptr || acts_elsewhere(latent)) continue;
      Expression slope;
      for (const auto& [row, weight] : field->shares)
        slope = slope + weight * derivative(system_.tape.formula(row), Op::latent, latent);
      if (slope.depends_on(Op::latent)) continue;
      system_.jitters.push_back(
          {field->pauli.begin()->first, latent, physics_->latents[latent], affine(slope)});
    }
  }

  const Physics* physics_;
  std::map<int, int> local_;  // by qubit of the model
  std::set<std::size_t> latents_;
  System system_;
};

}  // namespace

std::vector<std::vector<int>> separate_systems(const Physics& physics) {
  std::vector<int> link(physics.qubits);
  std::iota(link.begin(), link.end(), 0);
  const auto lowest = [&](int qubit) {
    while (link[qubit] != qubit) qubit = link[qubit] = link[link[qubit]];
    return qubit;
  };
  const auto join = [&](const PauliString& pauli, std::optional<int>& first) {
    for (const auto& factor : pauli) {
      first = first.value_or(factor.first);
      const int a = lowest(*first);
      const int b = lowest(factor.first);
      link[std::max(a, b)] = std::min(a, b);
    }
  };
  for (const Generator* generator :
       {&physics.hamiltonian, &physics.stray, &physics.before, &physics.after}) {
    for (const Summand& summand : *generator) {
      for (const auto& [pauli, weight] : summand.op) {
        std::optional<int> first;
        if (weight != 0) join(pauli, first);
      }
    }
  }
  for (const Jump& jump : physics.jumps) {
    std::optional<int> first;
    for (const Jump::Part& part : jump.parts) {
      for (const auto& entry : part.op) join(entry.first, first);
    }
  }
  std::map<int, std::vector<int>> by_lowest;
  for (int qubit = 0; qubit < physics.qubits; ++qubit) by_lowest[lowest(qubit)].push_back(qubit);
  std::vector<std::vector<int>> sets;
  sets.reserve(by_lowest.size());
  for (auto& entry : by_lowest) sets.push_back(std::move(entry.second));
  return sets;
}

System lower(const Model& model, const std::vector<int>& qubits) {
  return SystemBuilder(model, qubits).build();
}

}  // namespace qhl
