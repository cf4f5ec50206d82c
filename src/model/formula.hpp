#pragma once

#include <functional>
#include <string>
#include <vector>

#include "model/expression.hpp"
#include "model/pattern.hpp"

namespace qhl {

/// Limits of one formula. They bound the depth of every recursion over an Expression.
inline constexpr std::size_t kLongestFormula = 20'000;  ///< In bytes.
inline constexpr std::size_t kDeepestNesting = 64;      ///< Of parentheses, signs and powers.
inline constexpr std::size_t kLongestChain = 1000;      ///< Of operations, each on the last.

/// A formula as it stands in a job; it may be a pattern.
class FormulaText {
 public:
  /// Gives "job.toml:7:23: model.hamiltonian" for the byte at an offset.
  using Locator = std::function<std::string(std::size_t offset)>;

  /// Refuses a text that is too long.
  FormulaText(std::string text, Locator locator);

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] const std::string& start() const { return start_; }
  [[nodiscard]] std::string place(std::size_t offset) const { return locator_(offset); }

 private:
  std::string text_;
  Locator locator_;
  std::string start_;
};

/// One occurrence of a name or an operator.
struct Word {
  std::string text;
  std::size_t offset = 0;
};

/// One instance of a formula, parsed. Its names have no meaning yet. It must not outlive its text.
class Formula {
 public:
  /// The kinds of symbol in tree(); their index is one into words(). Products keep their order.
  static constexpr Expression::Op kName = Expression::Op::parameter;
  static constexpr Expression::Op kOperator = Expression::Op::control;

  Formula(const FormulaText& source, Instance instance);

  [[nodiscard]] const Expression& tree() const { return tree_; }
  /// In the order of the text.
  [[nodiscard]] const std::vector<Word>& words() const { return words_; }
  /// The first word of a part of the tree that is of the kind; there must be one.
  [[nodiscard]] const Word& first_word(const Expression& part, Expression::Op kind) const;

  /// For messages: the place of its start, or of an offset, with the instance.
  [[nodiscard]] std::string origin() const { return source_->start() + instance_.label(); }
  [[nodiscard]] std::string place(std::size_t offset) const;
  [[noreturn]] void refuse_at(std::size_t offset, const std::string& message) const;

 private:
  class Parser;

  const FormulaText* source_;
  Instance instance_;
  std::vector<Word> words_;
  Expression tree_;
};

/// Whether a formula would read the word as an operator, such as X0 or Lower12.
bool is_operator_word(std::string_view word);
/// Of an operator; -1 if the number is too large.
int qubit_of(const std::string& word);
bool is_function_name(std::string_view word);
/// The names of the operators, without their qubit.
inline const std::vector<std::string> kOperatorNames = {"X", "Y", "Z", "N", "Lower", "Raise"};

}  // namespace qhl
