#include "model/formula.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

#include "base/error.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

const std::map<std::string, Op, std::less<>> kFunctions = {
    {"sin", Op::sin},   {"cos", Op::cos}, {"tan", Op::tan},   {"exp", Op::exp}, {"log", Op::log},
    {"sqrt", Op::sqrt}, {"abs", Op::abs}, {"tanh", Op::tanh}, {"erf", Op::erf}};

constexpr std::string_view kBlanks = " \t\r\n";

bool is_decimal_digit(int c) { return c >= '0' && c <= '9'; }

// Bytes past ASCII are letters, so that a name can be Greek.
bool starts_name(int c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c >= 0x80;
}

// The length of the operator with which the word starts, or 0.
std::size_t operator_length(std::string_view word) {
  for (const std::string& name : kOperatorNames) {
    if (!word.starts_with(name)) continue;
    std::size_t end = name.size();
    while (end < word.size() && is_decimal_digit(word[end])) ++end;
    return end > name.size() ? end : 0;
  }
  return 0;
}

}  // namespace

//   sum     = product { ("+" | "-") product }
//   product = signed { ("*" | "/") signed | power that holds an operator }
//   signed  = ("+" | "-") signed | power
//   power   = atom [ "^" signed ]
//   atom    = number | name | operator | function "(" sum ")" | "(" sum ")"
class Formula::Parser {
 public:
  Parser(Formula& formula, std::string text) : formula_(formula), text_(std::move(text)) {}

  Expression whole() {
    if (peek() == kEnd) formula_.refuse_at(0, "the formula is empty");
    Expression tree = sum();
    if (peek() == ')') formula_.refuse_at(at_, "this ) closes nothing");
    if (peek() != kEnd) expected("one of + - * / ^");
    return tree;
  }

 private:
  static constexpr int kEnd = -1;

  [[nodiscard]] int byte(std::size_t at) const {
    return at < text_.size() ? static_cast<unsigned char>(text_[at]) : kEnd;
  }

  int peek() {
    at_ = std::min(text_.size(), text_.find_first_not_of(kBlanks, at_));
    return byte(at_);
  }

  [[nodiscard]] std::string_view rest() const { return std::string_view(text_).substr(at_); }

  // The word that starts here, if any.
  std::string_view next_word() {
    if (!starts_name(peek())) return {};
    std::size_t end = at_;
    while (starts_name(byte(end)) || is_decimal_digit(byte(end))) ++end;
    return rest().substr(0, end - at_);
  }

  [[noreturn]] void expected(std::string_view what) {
    const char* hint = peek() == '{' ? "; a pattern is {i}, or {i} and {j}, where it can repeat"
                       : at_ > 0 && text_.compare(at_ - 1, 2, "**") == 0 ? "; a power is written ^"
                                                                         : "";
    formula_.refuse_at(at_, fmt::format("expected {} at {}{}", what,
                                        peek() == kEnd ? "the end" : quote(rest()), hint));
  }

  Expression combine(std::size_t offset, Op op, const Expression& left,
                     const Expression& right = {}) {
    Expression result = Expression::apply(op, left, right);
    if (result.is_number() && !std::isfinite(result.value()))
      formula_.refuse_at(offset, "the result of this operation is not a finite number");
    if (result.depth() > kLongestChain) {
      formula_.refuse_at(offset, fmt::format("a formula is limited to {} operations in a row; use "
                                             "a list of formulas, or a pattern",
                                             kLongestChain));
    }
    return result;
  }

  Expression sum() {
    Expression total = product();
    while (peek() == '+' || peek() == '-') {
      const std::size_t sign = at_++;
      total = combine(sign, text_[sign] == '+' ? Op::add : Op::subtract, total, product());
    }
    return total;
  }

  Expression product() {
    Expression total = signed_factor();
    while (true) {
      const int next = peek();
      const std::size_t start = at_;
      if (next == '*' || next == '/') {
        ++at_;
        total = combine(start, next == '*' ? Op::multiply : Op::divide, total, signed_factor());
      } else if (next == '(' || is_operator_word(next_word())) {
        total = combine(start, Op::multiply, total, adjacent_factor());
      } else {
        return total;
      }
    }
  }

  // Only operators multiply side by side, so that "sine(x)" and "1 / 2 (a + b)" are errors.
  Expression adjacent_factor() {
    const std::size_t start = at_;
    const std::size_t words = formula_.words_.size();
    Expression factor = signed_factor();
    if (factor.depends_on(kOperator)) return factor;
    if (words > 0) {
      const Word& last = formula_.words_[words - 1];
      if (!is_operator_word(last.text) &&
          text_.find_first_not_of(kBlanks, last.offset + last.text.size()) == start) {
        std::vector<std::string> names;
        names.reserve(kFunctions.size());
        for (const auto& function : kFunctions) names.push_back(function.first);
        formula_.refuse_at(last.offset,
                           fmt::format("{} is not a function; the nearest is {}, and a product "
                                       "needs *",
                                       quote(last.text), nearest(last.text, names)));
      }
    }
    at_ = start;
    expected("one of + - * / ^");
  }

  Expression signed_factor() {
    const int sign = peek();
    const std::size_t start = at_;
    if (++nesting_ > kDeepestNesting) {
      formula_.refuse_at(
          start, fmt::format("a formula is limited to {} levels of nesting", kDeepestNesting));
    }
    if (sign == '+' || sign == '-') ++at_;
    Expression value = at_ > start ? signed_factor() : power();
    --nesting_;
    return sign == '-' ? combine(start, Op::negate, value) : value;
  }

  Expression power() {
    Expression base = atom();
    if (peek() != '^') return base;
    const std::size_t caret = at_++;
    return combine(caret, Op::power, base, signed_factor());
  }

  Expression atom() {
    if (peek() == '(') return enclosed();
    if (is_decimal_digit(peek()) || peek() == '.') return number();
    std::string_view word = next_word();
    if (word.empty()) expected("a number, a name or (");
    const bool is_operator = is_operator_word(word);
    if (is_operator) word = word.substr(0, operator_length(word));
    const std::size_t start = std::exchange(at_, at_ + word.size());
    if (const auto function = kFunctions.find(word); function != kFunctions.end()) {
      if (peek() != '(') expected(fmt::format("( after the function {}", word));
      return combine(start, function->second, enclosed());
    }
    formula_.words_.push_back({std::string(word), start});
    return Expression::symbol(is_operator ? kOperator : kName, formula_.words_.size() - 1);
  }

  Expression enclosed() {
    const std::size_t opening = at_++;
    Expression inside = sum();
    if (peek() == kEnd) formula_.refuse_at(opening, "this ( is never closed");
    if (peek() != ')') expected("one of + - * / ^ )");
    ++at_;
    return inside;
  }

  Expression number() {
    double value = 0;
    const auto [end, error] = std::from_chars(&text_[at_], text_.data() + text_.size(), value);
    if (error != std::errc()) expected("a finite number");
    at_ = static_cast<std::size_t>(end - text_.data());
    return value;
  }

  Formula& formula_;
  std::string text_;
  std::size_t at_ = 0;
  std::size_t nesting_ = 0;
};

FormulaText::FormulaText(std::string text, Locator locator)
    : text_(std::move(text)), locator_(std::move(locator)) {
  const std::size_t first = text_.find_first_not_of(kBlanks);
  start_ = locator_(first == std::string::npos ? 0 : first);
  if (text_.size() > kLongestFormula) {
    refuse("{}: the formula has {} characters, and the limit is {}; use a list of formulas", start_,
           text_.size(), kLongestFormula);
  }
}

Formula::Formula(const FormulaText& source, Instance instance)
    : source_(&source), instance_(is_pattern(source.text()) ? instance : Instance()) {
  tree_ = Parser(*this, instantiate(source.text(), instance)).whole();
}

const Word& Formula::first_word(const Expression& part, Op kind) const {
  return words_[part.symbols(kind).front()];
}

std::string Formula::place(std::size_t offset) const {
  return source_->place(offset_in_pattern(source_->text(), instance_, offset)) + instance_.label();
}

void Formula::refuse_at(std::size_t offset, const std::string& message) const {
  refuse("{}: {}", place(offset), message);
}

// Operators may stand without a space between them, as in X0X1.
bool is_operator_word(std::string_view word) {
  do {
    const std::size_t length = operator_length(word);
    if (length == 0) return false;
    word.remove_prefix(length);
  } while (!word.empty());
  return true;
}

int qubit_of(const std::string& word) {
  int qubit = -1;
  std::from_chars(&word[word.find_first_of("0123456789")], word.data() + word.size(), qubit);
  return qubit;
}

bool is_function_name(std::string_view word) { return kFunctions.contains(word); }

}  // namespace qhl
