#include "terms/candidates.hpp"

#include <algorithm>
#include <numbers>
#include <set>

#include "base/error.hpp"
#include "program/calculus.hpp"

namespace qhl {
namespace {

// Of an operator's largest weight; what is smaller is rounding.
constexpr double kNegligibleWeight = 1e-9;

// The span of some operators, in echelon form.
class OperatorSpan {
 public:
  void add(Operator op) {
    reduce(op);
    if (!op.empty()) by_pivot_.emplace(pivot_of(op).first, op);
  }
  [[nodiscard]] bool holds(Operator op) const {
    reduce(op);
    return op.empty();
  }

 private:
  static const Operator::value_type& pivot_of(const Operator& op) {
    return *std::ranges::max_element(op, {}, [](const auto& entry) { return entry.first.size(); });
  }
  // Each step takes out the first of the longest strings, and adds only later or shorter ones.
  void reduce(Operator& op) const {
    double largest = 0;
    for (const auto& entry : op) largest = std::max(largest, std::abs(entry.second));
    for (;;) {
      std::erase_if(op, [&](const auto& entry) {
        return entry.first.empty() || std::abs(entry.second) <= kNegligibleWeight * largest;
      });
      const auto basis = op.empty() ? by_pivot_.end() : by_pivot_.find(pivot_of(op).first);
      if (basis == by_pivot_.end()) return;
      const double factor = op[basis->first] / basis->second.at(basis->first);
      for (const auto& [pauli, weight] : basis->second) op[pauli] -= factor * weight;
    }
  }

  std::map<PauliString, Operator> by_pivot_;
};

// What the free parameters can add to the Hamiltonian, in every setting and shot alike.
OperatorSpan span_of_parameters(const Model& model) {
  using Kind = Expression::Op;
  const std::vector<double> x = model.prior.draw(RandomKey(0));
  std::map<std::size_t, Operator> slopes;
  std::set<std::size_t> varying;
  for (const Summand& summand : model.physics.hamiltonian) {
    for (const std::size_t p : summand.coefficient.symbols(Kind::parameter)) {
      const Expression slope = derivative(summand.coefficient, Kind::parameter, p);
      const auto depends = [&](Kind kind) { return slope.depends_on(kind); };
      if (model.prior[p].kind == Marginal::Kind::pinned ||
          std::ranges::any_of(std::array{Kind::control, Kind::latent, Kind::time, Kind::duration},
                              depends)) {
        varying.insert(p);
        continue;
      }
      const double value =
          slope.evaluate([&](Kind /*kind*/, std::size_t index) { return x[index]; });
      for (const auto& [pauli, weight] : summand.op) slopes[p][pauli] += value * weight;
    }
  }
  OperatorSpan span;
  for (auto& [p, op] : slopes) {
    if (!varying.contains(p)) span.add(std::move(op));
  }
  return span;
}

void expect_few(std::size_t count) {
  if (count <= kMostCandidates) return;
  refuse(
      "discover.candidates: there are {} candidates, and the limit is {}; list those to look for",
      count, kMostCandidates);
}

std::vector<Term> default_terms(const Model& model, const CandidateOptions& options) {
  std::vector<std::set<int>> neighbours(model.qubits());
  for (const auto& [i, j] : model.graph) {
    neighbours[i].insert(j);
    neighbours[j].insert(i);
  }
  Edges pairs;
  for (int i = 0; i < model.qubits(); ++i) {
    std::set<int> near = neighbours[i];
    for (const int j : neighbours[i]) {
      if (std::ssize(near) < model.qubits())
        near.insert(neighbours[j].begin(), neighbours[j].end());
    }
    for (auto j = near.upper_bound(i); j != near.end(); ++j) pairs.emplace_back(i, *j);
  }
  expect_few(3 * neighbours.size() + 9 * pairs.size() + options.absent_noise.size());
  std::vector<Term> terms;
  const auto add = [&](const PauliString& pauli) {
    terms.push_back({format_operator({{pauli, 1}}), {{pauli, options.radians}}});
  };
  constexpr std::string_view kAxes = "XYZ";
  for (int q = 0; q < model.qubits(); ++q) {
    for (const char a : kAxes) add({{q, a}});
  }
  for (const auto& [i, j] : pairs) {
    for (const char a : kAxes) {
      for (const char b : kAxes) add({{i, a}, {j, b}});
    }
  }
  terms.insert(terms.end(), options.absent_noise.begin(), options.absent_noise.end());
  return terms;
}

void add_noise_term(const Term& term, const Expression& size, Physics& physics) {
  const std::string_view key = term.noise->name;
  if (key == "depolarizing") physics.depolarizing.value = size;
  if (key == "decay_rate") physics.decay_rate.value = size;
  if (key == "time_offset") physics.time_offset.value = size;
  for (int q = 0; q < physics.qubits; ++q) {
    if (term.qubit >= 0 && q != term.qubit) continue;
    if (key == "readout_0to1") physics.readout_0to1[q].value = size;
    if (key == "readout_1to0") physics.readout_1to0[q].value = size;
    if (key == "preparation_error") physics.preparation_error[q].value = size;
    if (key == "t1") physics.jumps.push_back(relaxation_jump(q, size, term.name));
    if (key == "t2") physics.jumps.push_back(dephasing_jump(q, size / 2, term.name));
  }
}

}  // namespace

std::vector<int> Term::qubits() const {
  std::set<int> all;
  if (qubit >= 0) all.insert(qubit);
  for (const auto& entry : op) {
    for (const auto& factor : entry.first) all.insert(factor.first);
  }
  return {all.begin(), all.end()};
}

CandidateTerms candidates_of(const Model& model, const CandidateOptions& options) {
  const std::vector<Term> all = options.given ? *options.given : default_terms(model, options);
  expect_few(all.size());
  const OperatorSpan own = span_of_parameters(model);
  std::set<std::pair<const NoiseKey*, int>> absent;
  for (const Term& term : options.absent_noise) absent.emplace(term.noise, term.qubit);
  std::set<Operator> seen;
  CandidateTerms candidates;
  for (const Term& term : all) {
    bool fresh = true;
    if (term.noise == nullptr) {
      Operator direction = term.op;
      for (auto& entry : direction) entry.second /= term.op.begin()->second;
      fresh = !own.holds(term.op) && seen.insert(std::move(direction)).second;
    } else if (term.qubit >= 0 || !term.noise->per_qubit) {
      fresh = absent.erase({term.noise, term.qubit}) > 0;
    } else {
      for (int q = 0; q < model.qubits(); ++q) fresh = fresh && absent.contains({term.noise, q});
      for (int q = 0; fresh && q < model.qubits(); ++q) absent.erase({term.noise, q});
    }
    if (fresh) candidates.terms.push_back(term);
    if (!fresh && options.given) candidates.passed_over.push_back(term.name);
  }
  return candidates;
}

Model widened(Model model, std::span<const Term> terms, std::span<const Interval> ranges) {
  std::vector<Marginal> marginals;
  for (std::size_t p = 0; p < model.prior.size(); ++p) marginals.push_back(model.prior[p]);
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const Term& term = terms[k];
    // No name of a job has brackets.
    const std::size_t p =
        model.parameters.add({'[' + term.name + ']', "", Parameter::Role::other, ""});
    const Expression size = Expression::symbol(Expression::Op::parameter, p);
    marginals.push_back(Marginal::uniform(ranges[k].low, ranges[k].high));
    if (term.noise != nullptr) {
      add_noise_term(term, size, model.physics);
    } else {
      model.physics.hamiltonian.push_back({size, term.op, term.name});
    }
  }
  model.prior = Prior(std::move(marginals), model.prior.ceilings());
  return model;
}

TermSizes::TermSizes(std::span<const Record> records, double norm) : norm_(norm) {
  for (const Record& record : records) {
    const double time = record.experiment.time;
    if (time > 0) earliest_ = std::min(earliest_, time);
    latest_ = std::max(latest_, time);
  }
  if (latest_ == 0) earliest_ = latest_ = 1;
}

double TermSizes::at(const Term& term, double time) const {
  constexpr double kLargestChance = 0.5;
  if (term.is(NoiseKey::Kind::probability)) return kLargestChance;
  if (term.is(NoiseKey::Kind::offset)) return 1 / std::max(norm_, 1 / latest_);
  double weight = term.noise != nullptr ? 1 : 0;
  for (const auto& entry : term.op) weight += std::abs(entry.second);
  return 1 / (weight * time);
}

Interval TermSizes::range(const Term& term) const {
  // A term that only the very first records could show would make every simulation dear.
  constexpr double kEarliestShare = 0.02;
  const double turns = term.is(NoiseKey::Kind::probability) ? 1 : std::numbers::pi;
  const double largest = turns * at(term, std::max(earliest_, kEarliestShare * latest_));
  // Running backwards mimics the opposite Hamiltonian, and turns decay into growth.
  if (term.is(NoiseKey::Kind::offset)) return {-std::min(largest, earliest_), largest};
  return {term.has_sign() ? -largest : 0, largest};
}

}  // namespace qhl
