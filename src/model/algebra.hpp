#pragma once

#include <unordered_map>

#include "model/formula.hpp"
#include "model/physics.hpp"

// Multiplies formulas out.
namespace qhl {

/// Limits on the work of multiplying out, in Pauli factors written: for one instance of a formula,
/// and for a whole job. The second admits a few terms on each pair of 512 qubits.
inline constexpr std::size_t kMostFormulaFactors = 200'000;
inline constexpr std::size_t kMostJobFactors = 20'000'000;

/// Gives what a name stands for, or refuses it.
using Meanings = std::function<Expression(const Word& word)>;

/// The sum of coefficient * op, in the order in which the coefficients first came. They all differ,
/// and hold no number as a factor: that is in the operator.
class OperatorSum {
 public:
  /// Returns the index of the part that took it.
  std::size_t add(const Expression& coefficient, const ComplexOperator& op, double factor = 1);
  /// Some may be empty.
  [[nodiscard]] const std::vector<Jump::Part>& parts() const { return parts_; }

 private:
  std::vector<Jump::Part> parts_;
  std::unordered_map<Expression, std::size_t, Expression::Hash> indices_;
};

/// Refuses an operator, and a part that is a number but not finite.
Expression scalar_of(const Formula& formula, const Meanings& meanings);

/// Refuses a formula without an operator, unless it is 0. `factors` counts the work of a job.
OperatorSum operator_of(const Formula& formula, const Meanings& meanings, int qubits,
                        std::size_t& factors);

}  // namespace qhl
