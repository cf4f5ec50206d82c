#include "program/tape.hpp"

#include <cmath>

namespace qhl {

std::size_t Tape::append(const Expression& formula, Instruction instruction) {
  instruction.row = rows();
  instructions_.push_back(instruction);
  formulas_.push_back(formula);
  const bool of_setting = varies(instruction.row) || formula.depends_on(Expression::Op::duration);
  stages_.at(static_cast<int>(of_setting ? Stage::setting : Stage::hypothesis))
      .push_back(instruction);
  return instruction.row;
}

// By squaring, since a general power is computed one lane at a time.
std::size_t Tape::add_whole_power(const Expression& base, int exponent) {
  Expression product = 1.0;
  Expression square = base;
  for (int rest = std::abs(exponent); rest > 0; rest /= 2, square = square * square) {
    if (rest % 2 == 1) product = product * square;
  }
  return add(exponent < 0 ? 1.0 / product : product);
}

std::size_t Tape::add(const Expression& formula) {
  using Op = Expression::Op;
  constexpr double kLargestWholePower = 16;
  if (const auto known = rows_.find(formula); known != rows_.end()) return known->second;
  const Op op = formula.op();
  if (op == Op::parameter) return rows_[formula] = used_.emplace_back(formula.index());
  if (op == Op::power && formula.right().is_number()) {
    const double exponent = formula.right().value();
    if (exponent == std::round(exponent) && std::abs(exponent) <= kLargestWholePower) {
      const std::size_t row = add_whole_power(formula.left(), static_cast<int>(exponent));
      return rows_[formula] = row;
    }
  }
  Instruction instruction{op, 0, 0, 0, formula.is_number() ? formula.value() : 0};
  if (op == Op::latent) instruction.left = formula.index();
  if (op == Op::control) {
    instruction.left = controls_.size();
    controls_.push_back(formula.index());
  }
  if (formula.operands() > 0) instruction.right = instruction.left = add(formula.left());
  if (formula.operands() > 1) instruction.right = add(formula.right());
  return rows_[formula] = append(formula, instruction);
}

std::size_t Tape::add_unshared(double value) {
  return append(value, {Expression::Op::number, 0, 0, 0, value});
}

void Tape::mark_for_moments(const std::vector<std::size_t>& rows) {
  std::vector<bool> needed(this->rows());
  for (const std::size_t row : rows) needed[row] = true;
  for (std::size_t k = instructions_.size(); k-- > 0;) {
    const Instruction& instruction = instructions_[k];
    if (needed[instruction.row] && formulas_[k].operands() > 0)
      needed[instruction.left] = needed[instruction.right] = true;
  }
  for (const Instruction& instruction : instructions_) {
    if (needed[instruction.row] && varies(instruction.row))
      stages_.at(static_cast<int>(Stage::moment)).push_back(instruction);
  }
}

Expression Tape::formula(std::size_t row) const {
  return row < parameters_ ? Expression::symbol(Expression::Op::parameter, row)
                           : formulas_[row - parameters_];
}

bool Tape::varies(std::size_t row) const {
  if (row < parameters_) return false;
  const Expression& formula = formulas_[row - parameters_];
  return formula.depends_on(Expression::Op::control) || formula.depends_on(Expression::Op::time);
}

}  // namespace qhl
