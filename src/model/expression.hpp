#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace qhl {

/// A real function of parameters, controls, latents and time. It is an immutable tree whose copies
/// share their nodes.
class Expression {
 public:
  enum class Op : std::uint8_t {
    number,
    // Symbols. The first three have an index into the model's list of their kind.
    parameter,
    control,
    latent,
    time,      ///< Since the evolution began.
    duration,  ///< The record's time.
    // With two operands.
    add,
    subtract,
    multiply,
    divide,
    power,
    max,
    min,
    // With one.
    negate,
    sin,
    cos,
    tan,
    exp,
    log,
    sqrt,
    abs,
    tanh,
    erf,
  };

  /// Gives what is to stand for a symbol, or nothing to keep it.
  using Substitution = std::function<std::optional<Expression>(Op kind, std::size_t index)>;
  using Values = std::function<double(Op kind, std::size_t index)>;

  Expression(double value = 0);  // NOLINT(google-explicit-constructor): numbers are expressions
  static Expression symbol(Op kind, std::size_t index = 0);
  /// Folds operations on numbers, and sums and products with 0 and 1.
  static Expression apply(Op op, const Expression& left, const Expression& right = {});
  /// The operation on plain numbers.
  static double compute(Op op, double left, double right);

  [[nodiscard]] Op op() const;
  [[nodiscard]] int operands() const;
  [[nodiscard]] bool is_number() const { return op() == Op::number; }
  [[nodiscard]] bool is_zero() const { return is_number() && value() == 0; }
  [[nodiscard]] double value() const;       ///< Of a number.
  [[nodiscard]] std::size_t index() const;  ///< Of a symbol.
  [[nodiscard]] const Expression& left() const;
  [[nodiscard]] const Expression& right() const;
  /// The levels of the tree, which bound recursion, and its nodes, with shared ones counted each
  /// time. Both cost nothing.
  [[nodiscard]] std::size_t depth() const;
  [[nodiscard]] std::size_t size() const;

  /// Whether any symbol of the kind occurs; at no cost.
  [[nodiscard]] bool depends_on(Op kind) const;
  /// The indices of the symbols of the kind, ascending and each once.
  [[nodiscard]] std::vector<std::size_t> symbols(Op kind) const;
  /// Parts without a symbol to replace are shared with the result.
  [[nodiscard]] Expression substituted(const Substitution& substitution) const;
  [[nodiscard]] double evaluate(const Values& values) const;

  /// Both go by structure; the hash is kept in the node.
  bool operator==(const Expression& other) const;
  struct Hash {
    std::size_t operator()(const Expression& expression) const;
  };

 private:
  struct Node;
  explicit Expression(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);
Expression operator-(const Expression& a);

}  // namespace qhl
