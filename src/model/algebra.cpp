#include "model/algebra.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;
using Weight = std::complex<double>;

// What is left of a sum, relative to its terms, if they cancel but for rounding.
constexpr double kCancelled = 1e-14;
// Higher powers of an operator are surely a slip.
constexpr int kHighestPower = 16;
// A coefficient's nodes; a formula without products of sums stays below this.
constexpr std::size_t kLargestCoefficient = kLongestFormula;

double cancelled_sum(double a, double b) {
  return std::abs(a + b) < kCancelled * std::abs(b) ? 0 : a + b;
}

void add_weight(ComplexOperator& op, const PauliString& pauli, Weight weight) {
  Weight& total = op[pauli];
  total = {cancelled_sum(total.real(), weight.real()), cancelled_sum(total.imag(), weight.imag())};
  if (total == 0.0) op.erase(pauli);
}

// The coefficient as a number times the rest.
std::pair<double, Expression> factored(const Expression& e) {
  if (e.is_number()) return {e.value(), 1};
  if (e.op() != Op::negate && e.op() != Op::multiply && e.op() != Op::divide) return {1, e};
  const auto [a, left] = factored(e.left());
  if (e.op() == Op::negate) return {-a, left};
  const auto [b, right] = factored(e.right());
  return {Expression::compute(e.op(), a, b), Expression::apply(e.op(), left, right)};
}

// XY = iZ, and so on around the cycle.
Weight multiply_into(PauliString& left, const PauliString& right) {
  Weight phase = 1;
  for (const auto& [qubit, b] : right) {
    const auto [slot, is_new] = left.emplace(qubit, b);
    if (is_new) continue;
    const char a = slot->second;
    if (a == b) {
      left.erase(slot);
      continue;
    }
    slot->second = static_cast<char>('X' + 'Y' + 'Z' - a - b);
    phase *= Weight(0, (b - a + 3) % 3 == 1 ? 1 : -1);
  }
  return phase;
}

Expression scalar_part(const Expression& part, const Formula& formula, const Meanings& meanings) {
  if (part.is_number()) return part;
  if (part.op() == Formula::kName) return meanings(formula.words()[part.index()]);
  const Expression left = scalar_part(part.left(), formula, meanings);
  const Expression right = scalar_part(part.right(), formula, meanings);
  Expression value = Expression::apply(part.op(), left, right);
  const bool by_zero = part.op() == Op::divide && right.is_zero();
  if (by_zero || (value.is_number() && !std::isfinite(value.value()))) {
    const Expression& culprit = by_zero && !part.right().is_number() ? part.right() : part;
    formula.refuse_at(formula.first_word(culprit, Formula::kName).offset,
                      by_zero ? "the formula divides by 0 here" : "the formula is not finite here");
  }
  return value;
}

struct Multiplier {
  const Formula& formula;
  const Meanings& meanings;
  int qubits;
  std::size_t factors = 0;

  static OperatorSum multiple_of_identity(const Expression& coefficient) {
    OperatorSum sum;
    sum.add(coefficient, {{PauliString(), 1.0}});
    return sum;
  }

  [[noreturn]] void refuse_operator(const Expression& part, const char* rule) const {
    const Word& word = formula.first_word(part, Formula::kOperator);
    formula.refuse_at(word.offset, fmt::format("{} is an operator, and {}", word.text, rule));
  }

  [[nodiscard]] OperatorSum single(const Word& word) const {
    const int q = qubit_of(word.text);
    if (q < 0 || q >= qubits) {
      formula.refuse_at(word.offset, fmt::format("{} acts on no qubit; the qubits are 0 to {}",
                                                 quote(word.text), qubits - 1));
    }
    const auto pauli = [&](char letter) { return PauliString{{q, letter}}; };
    const char letter = word.text[0];
    OperatorSum sum;
    if (letter == 'N') {
      sum.add(1, {{PauliString(), 0.5}, {pauli('Z'), -0.5}});
    } else if (letter == 'L' || letter == 'R') {
      sum.add(1, {{pauli('X'), 0.5}, {pauli('Y'), Weight(0, letter == 'L' ? 0.5 : -0.5)}});
    } else {
      sum.add(1, {{pauli(letter), 1.0}});
    }
    return sum;
  }

  OperatorSum product(const OperatorSum& left, const OperatorSum& right) {
    OperatorSum result;
    for (const Jump::Part& a : left.parts()) {
      for (const Jump::Part& b : right.parts()) {
        const Expression coefficient = a.coefficient * b.coefficient;
        if (coefficient.size() > kLargestCoefficient || coefficient.depth() > 2 * kLongestChain)
          refuse("{}: a coefficient grows too long when it is multiplied out", formula.origin());
        spend(coefficient.size());
        result.add(coefficient, product(a.op, b.op));
      }
    }
    return result;
  }

  ComplexOperator product(const ComplexOperator& left, const ComplexOperator& right) {
    ComplexOperator op;
    for (const auto& [a, x] : left) {
      for (const auto& [b, y] : right) {
        spend(1 + a.size() + b.size());
        PauliString pauli = a;
        const Weight phase = multiply_into(pauli, b);
        add_weight(op, pauli, phase * x * y);
      }
    }
    return op;
  }

  void spend(std::size_t count) {
    if ((factors += count) > kMostFormulaFactors) {
      refuse("{}: multiplied out, a formula is limited to {} factors", formula.origin(),
             kMostFormulaFactors);
    }
  }

  OperatorSum power(const Expression& part) {
    if (part.right().depends_on(Formula::kOperator))
      refuse_operator(part.right(), "cannot be an exponent");
    const Expression exponent = scalar_part(part.right(), formula, meanings);
    const double count = exponent.is_number() ? exponent.value() : -1;
    if (count < 0 || count > kHighestPower || count != std::floor(count))
      refuse_operator(part, "its power must be a whole number from 0 to 16");
    const OperatorSum base = of(part.left());
    OperatorSum result = multiple_of_identity(1);
    for (int k = 0; k < static_cast<int>(count); ++k) result = product(result, base);
    return result;
  }

  OperatorSum of(const Expression& part) {
    if (!part.depends_on(Formula::kOperator))
      return multiple_of_identity(scalar_part(part, formula, meanings));
    switch (part.op()) {
      case Formula::kOperator:
        return single(formula.words()[part.index()]);
      case Op::add:
      case Op::subtract: {
        OperatorSum sum = of(part.left());
        const OperatorSum more = of(part.right());
        for (const auto& [coefficient, op] : more.parts())
          sum.add(coefficient, op, part.op() == Op::add ? 1 : -1);
        return sum;
      }
      case Op::negate:
        return product(multiple_of_identity(-1), of(part.left()));
      case Op::multiply:
      case Op::divide: {
        const bool divides = part.op() == Op::divide;
        if (divides && part.right().depends_on(Formula::kOperator))
          refuse_operator(part.right(), "cannot be a divisor; an operator goes after * or a space");
        const OperatorSum left = of(part.left());
        return product(left, of(divides ? 1 / part.right() : part.right()));
      }
      case Op::power:
        return power(part);
      default:
        refuse_operator(part, "cannot be the argument of a function");
    }
  }
};

}  // namespace

std::size_t OperatorSum::add(const Expression& coefficient, const ComplexOperator& op,
                             double factor) {
  const auto [number, rest] = factored(coefficient);
  const auto [slot, is_new] = indices_.emplace(rest, parts_.size());
  if (is_new) parts_.push_back({rest, {}});
  for (const auto& [pauli, weight] : op)
    add_weight(parts_[slot->second].op, pauli, factor * number * weight);
  return slot->second;
}

Expression scalar_of(const Formula& formula, const Meanings& meanings) {
  if (formula.tree().depends_on(Formula::kOperator))
    Multiplier{formula, meanings, 0}.refuse_operator(formula.tree(), "a number is needed here");
  return scalar_part(formula.tree(), formula, meanings);
}

OperatorSum operator_of(const Formula& formula, const Meanings& meanings, int qubits,
                        std::size_t& factors) {
  if (!formula.tree().depends_on(Formula::kOperator) && !formula.tree().is_zero())
    refuse("{}: the formula holds no operator, such as X0, Z0 or N0", formula.origin());
  Multiplier multiplier{formula, meanings, qubits};
  OperatorSum sum = multiplier.of(formula.tree());
  if ((factors += multiplier.factors) > kMostJobFactors) {
    refuse("{}: multiplied out, a job's formulas are limited to {} factors", formula.origin(),
           kMostJobFactors);
  }
  // As for any number in a job: larger ones overflow when they are squared and multiplied.
  constexpr double kLargestWeight = 1e75;
  for (const Jump::Part& part : sum.parts()) {
    for (const auto& term : part.op) {
      if (!(std::abs(term.second) <= kLargestWeight))
        refuse("{}: a coefficient is not finite, or above {}", formula.origin(), kLargestWeight);
    }
  }
  return sum;
}

}  // namespace qhl
