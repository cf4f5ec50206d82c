#include "model/generator_sum.hpp"

#include <cmath>

#include "base/error.hpp"
#include "base/random.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

// Whether the sum of weight * coefficient is 0 at scattered values of all symbols. The values range
// from 1e-6 to 1e6, so that some lie where a narrow pulse or a root is alive.
bool vanishes(const std::vector<std::pair<double, Expression>>& terms) {
  constexpr std::uint64_t kPoints = 64;
  constexpr double kTolerance = 1e-10;
  bool is_shown = false;
  for (std::uint64_t point = 0; point < kPoints; ++point) {
    const auto values = [&](Op kind, std::size_t index) {
      RandomStream random(RandomKey(point).child(static_cast<std::uint64_t>(kind)), index);
      const bool is_time = kind == Op::time || kind == Op::duration;
      const double sign = point % 2 == 1 && !is_time && random.below(2) == 0 ? -1 : 1;
      return sign *
             (point < kPoints / 2 ? random.uniform() : std::pow(1e6, 2 * random.uniform() - 1));
    };
    double sum = 0;
    double size = 0;
    for (const auto& [weight, coefficient] : terms) {
      const double value = weight * coefficient.evaluate(values);
      sum += value;
      size += std::abs(value);
    }
    if (!std::isnormal(size)) continue;
    if (std::abs(sum) > kTolerance * size) return false;
    is_shown = true;
  }
  return is_shown;
}

// The operator of the formula that most likely brought in an imaginary weight.
std::size_t offset_of_culprit(const Formula& formula, const PauliString& pauli) {
  const Word* culprit = nullptr;
  for (const Word& word : formula.words()) {
    if (!is_operator_word(word.text) || !pauli.contains(qubit_of(word.text))) continue;
    if (word.text[0] == 'L' || word.text[0] == 'R') return word.offset;
    if (culprit == nullptr) culprit = &word;
  }
  return culprit == nullptr ? 0 : culprit->offset;
}

}  // namespace

void GeneratorSum::add(const Expression& coefficient, const Operator& op,
                       const std::string& origin) {
  if (sum_.add(coefficient, {op.begin(), op.end()}) == origins_.size()) origins_.push_back(origin);
}

void GeneratorSum::add(const OperatorSum& sum, const Formula& formula) {
  for (const auto& [coefficient, op] : sum.parts()) {
    if (op.empty()) continue;
    if (sum_.add(coefficient, op) == origins_.size()) origins_.push_back(formula.origin());
    for (const auto& [pauli, weight] : op) {
      if (weight.imag() != 0 && !imaginaries_.contains(pauli))
        imaginaries_[pauli] = formula.place(offset_of_culprit(formula, pauli));
    }
  }
}

void GeneratorSum::check_hermitian() const {
  std::map<PauliString, std::vector<std::pair<double, Expression>>> imaginary;
  for (const auto& [coefficient, op] : sum_.parts()) {
    for (const auto& [pauli, weight] : op) {
      if (weight.imag() != 0) imaginary[pauli].emplace_back(weight.imag(), coefficient);
    }
  }
  for (const auto& [pauli, terms] : imaginary) {
    if (vanishes(terms)) continue;
    refuse(
        "{}: the sum is not Hermitian, since {} has an imaginary coefficient; add the adjoint of "
        "this term, with the same coefficient",
        imaginaries_.at(pauli), pauli.empty() ? "the identity" : format_operator({{pauli, 1.0}}));
  }
}

Generator GeneratorSum::finish() const {
  check_hermitian();
  Generator generator;
  for (std::size_t k = 0; k < origins_.size(); ++k) {
    Summand summand{sum_.parts()[k].coefficient, {}, origins_[k]};
    for (const auto& [pauli, weight] : sum_.parts()[k].op) {
      if (!pauli.empty() && weight.real() != 0) summand.op.emplace(pauli, weight.real());
    }
    if (!summand.op.empty()) generator.push_back(std::move(summand));
  }
  return generator;
}

}  // namespace qhl
