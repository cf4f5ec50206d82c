#include "model/pauli.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "base/error.hpp"

namespace qhl {
namespace {

using Coefficient = std::complex<double>;
using Labels = std::vector<std::pair<std::string, Coefficient>>;

// Fermion-to-qubit transforms leave imaginary parts of a few units in the last place.
constexpr double kRoundingError = 1e-14;

std::string factors_of(const PauliString& pauli) {
  std::string text;
  for (const auto& [qubit, letter] : pauli)
    text += fmt::format("{}{}{}", text.empty() ? "" : " ", letter, qubit);
  return text;
}

std::string name_of(const PauliString& pauli) {
  return pauli.empty() ? "the identity" : quote(factors_of(pauli));
}

void add_term(Operator& sum, const PauliString& pauli, Coefficient coefficient) {
  double& total = sum[pauli];
  total += coefficient.real();
  if (!std::isfinite(total)) refuse("the coefficient of {} is not finite", name_of(pauli));
  if (!(std::abs(coefficient.imag()) <= kRoundingError * std::abs(coefficient.real()))) {
    refuse("the coefficient ({}{:+}j) of {} is not real, so the operator is not Hermitian",
           coefficient.real(), coefficient.imag(), name_of(pauli));
  }
}

class OperatorParser {
 public:
  explicit OperatorParser(std::string_view text) : text_(text), rest_(text) {}

  [[nodiscard]] bool holds_labels() const {
    OperatorParser ahead = *this;
    return ahead.accept('[') && (ahead.peek() == '(' || ahead.peek() == '[');
  }

  Operator sum(int qubits) {
    Operator result;
    if (peek() == kEnd) refuse("the operator is empty; write it like \"0.5 X0 + Z0 Z1\"");
    for (bool first = true; peek() != kEnd; first = false) {
      if (!first && !at_sign()) expected("+, - or a Pauli factor like Z0");
      const double sign = signs();
      const bool has_number = at_number() || peek() == '(';
      if (!has_number && !at_factor() && peek() != '[') {
        expected("a number or a Pauli factor like Z0");
      }
      const Coefficient coefficient = has_number ? term_coefficient() : 1;
      if (has_number && accept('*') && peek() != '[' && !at_factor()) {
        expected("a Pauli factor like Z0");
      }
      const bool bracketed = accept('[');
      const PauliString pauli = factors(qubits);
      if (bracketed) require(']');
      add_term(result, pauli, sign * coefficient);
    }
    return result;
  }

  Labels labels() {
    Labels terms;
    require('[');
    do {
      if (peek() == ']') break;
      const bool is_list = accept('[');
      if (!is_list) require('(');
      std::string text = label();
      require(',');
      terms.emplace_back(std::move(text), python_number());
      require(is_list ? ']' : ')');
    } while (accept(','));
    require(']');
    require_end();
    return terms;
  }

  Coefficient lone_number() {
    const Coefficient value = python_number();
    require_end();
    return value;
  }

 private:
  static constexpr int kEnd = -1;

  int peek() {
    rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t\r\n")));
    return rest_.empty() ? kEnd : static_cast<unsigned char>(rest_.front());
  }

  char take() {
    const int c = peek();
    rest_.remove_prefix(1);
    return static_cast<char>(c);
  }

  bool accept(std::string_view word) {
    if (peek() == kEnd || !rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  bool accept(char c) { return accept(std::string_view(&c, 1)); }

  void require(char c) {
    if (!accept(c)) expected(std::string_view(&c, 1));
  }

  void require_end() {
    if (peek() != kEnd) expected("nothing more");
  }

  bool at_factor() { return peek() == 'X' || peek() == 'Y' || peek() == 'Z' || peek() == 'I'; }
  bool at_sign() { return peek() == '+' || peek() == '-'; }
  bool at_number() { return std::isdigit(peek()) != 0 || peek() == '.'; }

  [[noreturn]] void expected(std::string_view what) const {
    refuse("in {}: expected {} at {}", quote(text_), what,
           rest_.empty() ? "the end" : quote(rest_));
  }

  template <typename Number>
  Number read(std::string_view what) {
    Number value{};
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc()) expected(what);
    rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
    return value;
  }

  double signs() {
    double sign = 1;
    while (at_sign()) sign *= take() == '-' ? -1 : 1;
    return sign;
  }

  double number() {
    const double sign = signs();
    if (!at_number()) expected("a finite number");
    return sign * read<double>("a finite number");
  }

  // Without parentheses, "0.5+0j X0" would be a sum of two terms.
  Coefficient term_coefficient() {
    if (peek() == '(') return python_number();
    const double value = number();
    if (accept('j')) {
      refuse("in {}: the coefficient {}j is not real; put a complex number in parentheses",
             quote(text_), value);
    }
    return value;
  }

  Coefficient python_number() {
    const bool enclosed = accept("np.complex128(") || accept("np.float64(") || accept('(');
    Coefficient value = number();
    if (accept('j')) {
      value = {0, value.real()};
    } else if (at_sign()) {
      value.imag(number());
      require('j');
    }
    if (enclosed) require(')');
    return value;
  }

  std::string label() {
    const bool enclosed = accept("np.str_(");
    if (peek() != '\'' && peek() != '"') expected("a label in quotes, like 'IZ'");
    const char mark = take();
    const std::string_view text = rest_.substr(0, rest_.find(mark));
    rest_.remove_prefix(text.size());
    require(mark);
    if (enclosed) require(')');
    return std::string(text);
  }

  PauliString factors(int qubits) {
    PauliString pauli;
    while (at_factor()) {
      const char letter = take();
      const auto qubit = read<unsigned>("a qubit number");
      if (qubit >= static_cast<unsigned>(qubits)) {
        refuse("in {}: there is no qubit {}; the qubits are 0 to {}", quote(text_), qubit,
               qubits - 1);
      }
      if (letter != 'I' && !pauli.emplace(qubit, letter).second) {
        refuse("in {}: qubit {} appears twice in one term", quote(text_), qubit);
      }
      if (accept('*') && !at_factor()) expected("a Pauli factor like Z0");
    }
    return pauli;
  }

  std::string_view text_;
  std::string_view rest_;
};

}  // namespace

Operator parse_operator(std::string_view text, int qubits) {
  OperatorParser parser(text);
  return parser.holds_labels() ? operator_from_labels(parser.labels(), qubits) : parser.sum(qubits);
}

Operator operator_from_labels(const Labels& terms, int qubits) {
  if (terms.empty()) refuse("the operator is empty; give at least one label and coefficient");
  Operator sum;
  for (const auto& [label, coefficient] : terms) {
    if (label.find_first_not_of("IXYZ") != std::string::npos) {
      refuse("the label {} must be made of I, X, Y and Z", quote(label));
    }
    if (std::ssize(label) != qubits) {
      refuse("the label {} has {} characters, but the model has {} qubits", quote(label),
             label.size(), qubits);
    }
    PauliString pauli;
    for (int qubit = 0; qubit < qubits; ++qubit) {
      const char letter = label.rbegin()[qubit];
      if (letter != 'I') pauli.emplace(qubit, letter);
    }
    add_term(sum, pauli, coefficient);
  }
  return sum;
}

Coefficient parse_coefficient(std::string_view text) { return OperatorParser(text).lone_number(); }

std::string format_operator(const Operator& sum) {
  std::string text;
  for (const auto& [pauli, coefficient] : sum) {
    if (!text.empty())
      text += coefficient < 0 ? " - " : " + ";
    else if (coefficient < 0)
      text += '-';
    if (pauli.empty() || std::abs(coefficient) != 1)
      text += fmt::format("{}{}", std::abs(coefficient), pauli.empty() ? "" : " ");
    text += factors_of(pauli);
  }
  return text;
}

bool is_diagonal(const PauliString& pauli) {
  return std::all_of(pauli.begin(), pauli.end(), [](const auto& f) { return f.second == 'Z'; });
}

}  // namespace qhl
