#include "model/expression.hpp"

#include <algorithm>
#include <bit>
#include <boost/container_hash/hash.hpp>
#include <cmath>
#include <limits>

namespace qhl {

// The number 0 has no node.
struct Expression::Node {
  Op op = Op::number;
  double value = 0;
  std::size_t index = 0;
  Expression left;
  Expression right;
  unsigned kinds = 0;  // a bit for each kind of symbol in the tree
  std::size_t depth = 1;
  std::size_t size = 1;
  std::size_t hash = 0;
};

namespace {

using Op = Expression::Op;

unsigned kind_bit(Op kind) { return 1U << static_cast<unsigned>(kind); }

int operand_count(Op op) { return op < Op::add ? 0 : op < Op::negate ? 2 : 1; }

std::size_t node_hash(Op op, std::size_t first, std::size_t second = 0) {
  auto seed = static_cast<std::size_t>(op);
  boost::hash_combine(seed, first);
  boost::hash_combine(seed, second);
  return seed;
}

bool is_one(const Expression& e) { return e.is_number() && e.value() == 1; }

std::optional<Expression> shortened(Op op, const Expression& left, const Expression& right) {
  switch (op) {
    case Op::add:
      if (left.is_zero()) return right;
      if (right.is_zero()) return left;
      break;
    case Op::subtract:
      if (left.is_zero()) return -right;
      if (right.is_zero()) return left;
      break;
    case Op::multiply:
      if (left.is_zero() || is_one(right)) return left;
      if (right.is_zero() || is_one(left)) return right;
      break;
    case Op::divide:
      if (left.is_zero() || is_one(right)) return left;
      break;
    case Op::power:
      if (right.is_zero()) return 1.0;
      if (is_one(right)) return left;
      break;
    case Op::negate:
      if (left.op() == Op::negate) return left.left();
      break;
    default:
      break;
  }
  return std::nullopt;
}

void gather_symbols(const Expression& e, Op kind, std::vector<std::size_t>& found) {
  if (!e.depends_on(kind)) return;
  if (e.op() == kind) return found.push_back(e.index());
  gather_symbols(e.left(), kind, found);
  gather_symbols(e.right(), kind, found);
}

}  // namespace

Expression::Expression(double value) {
  if (value == 0) return;
  auto node = std::make_shared<Node>();
  node->value = value;
  node->hash = node_hash(Op::number, std::bit_cast<std::uint64_t>(value));
  node_ = std::move(node);
}

Expression Expression::symbol(Op kind, std::size_t index) {
  auto node = std::make_shared<Node>();
  node->op = kind;
  node->index = index;
  node->kinds = kind_bit(kind);
  node->hash = node_hash(kind, index);
  return Expression(std::move(node));
}

Expression Expression::apply(Op op, const Expression& left, const Expression& right) {
  if (left.is_number() && right.is_number()) return compute(op, left.value(), right.value());
  if (auto shorter = shortened(op, left, right)) return *std::move(shorter);
  auto node = std::make_shared<Node>();
  node->op = op;
  node->left = left;
  node->right = right;
  node->kinds = (left.node_ ? left.node_->kinds : 0) | (right.node_ ? right.node_->kinds : 0);
  node->depth = 1 + std::max(left.depth(), right.depth());
  constexpr std::size_t kSaturated = std::numeric_limits<std::size_t>::max() / 4;
  node->size = std::min(kSaturated, 1 + left.size() + (operand_count(op) == 2 ? right.size() : 0));
  node->hash = node_hash(op, Hash()(left), Hash()(right));
  return Expression(std::move(node));
}

double Expression::compute(Op op, double left, double right) {
  switch (op) {
    case Op::add:
      return left + right;
    case Op::subtract:
      return left - right;
    case Op::multiply:
      return left * right;
    case Op::divide:
      return left / right;
    case Op::power:
      return std::pow(left, right);
    case Op::max:
      return std::isnan(right) ? right : std::max(left, right);
    case Op::min:
      return std::isnan(right) ? right : std::min(left, right);
    case Op::negate:
      return -left;
    case Op::sin:
      return std::sin(left);
    case Op::cos:
      return std::cos(left);
    case Op::tan:
      return std::tan(left);
    case Op::exp:
      return std::exp(left);
    case Op::log:
      return std::log(left);
    case Op::sqrt:
      return std::sqrt(left);
    case Op::abs:
      return std::abs(left);
    case Op::tanh:
      return std::tanh(left);
    case Op::erf:
      return std::erf(left);
    default:
      return left;
  }
}

Op Expression::op() const { return node_ ? node_->op : Op::number; }
int Expression::operands() const { return operand_count(op()); }
double Expression::value() const { return node_ ? node_->value : 0; }
std::size_t Expression::index() const { return node_ ? node_->index : 0; }
const Expression& Expression::left() const { return node_ ? node_->left : *this; }
const Expression& Expression::right() const { return node_ ? node_->right : *this; }
std::size_t Expression::depth() const { return node_ ? node_->depth : 1; }
std::size_t Expression::size() const { return node_ ? node_->size : 1; }

bool Expression::depends_on(Op kind) const { return node_ && (node_->kinds & kind_bit(kind)) != 0; }

std::vector<std::size_t> Expression::symbols(Op kind) const {
  std::vector<std::size_t> found;
  gather_symbols(*this, kind, found);
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

Expression Expression::substituted(const Substitution& substitution) const {
  if (is_number()) return *this;
  if (operands() == 0) return substitution(op(), index()).value_or(*this);
  const Expression a = left().substituted(substitution);
  const Expression b = right().substituted(substitution);
  return a.node_ == left().node_ && b.node_ == right().node_ ? *this : apply(op(), a, b);
}

double Expression::evaluate(const Values& values) const {
  if (is_number()) return value();
  if (operands() == 0) return values(op(), index());
  return compute(op(), left().evaluate(values), right().evaluate(values));
}

bool Expression::operator==(const Expression& other) const {
  if (node_ == other.node_) return true;
  return Hash()(*this) == Hash()(other) && op() == other.op() && index() == other.index() &&
         std::bit_cast<std::uint64_t>(value()) == std::bit_cast<std::uint64_t>(other.value()) &&
         left() == other.left() && right() == other.right();
}

std::size_t Expression::Hash::operator()(const Expression& expression) const {
  return expression.node_ ? expression.node_->hash : 0;
}

Expression operator+(const Expression& a, const Expression& b) {
  return Expression::apply(Op::add, a, b);
}
Expression operator-(const Expression& a, const Expression& b) {
  return Expression::apply(Op::subtract, a, b);
}
Expression operator*(const Expression& a, const Expression& b) {
  return Expression::apply(Op::multiply, a, b);
}
Expression operator/(const Expression& a, const Expression& b) {
  return Expression::apply(Op::divide, a, b);
}
Expression operator-(const Expression& a) { return Expression::apply(Op::negate, a); }

}  // namespace qhl
