#include "model/pauli.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "base/error.hpp"

namespace qhl {
namespace {

class OperatorParser {
 public:
  OperatorParser(std::string_view text, int qubits) : text_(text), rest_(text), qubits_(qubits) {}

  Operator parse() {
    Operator sum;
    if (peek() == '\0') refuse("the operator is empty; write it like \"0.5 X0 + Z0 Z1\"");
    for (bool first = true; peek() != '\0'; first = false) {
      if (!first && peek() != '+' && peek() != '-') expected("+, - or a Pauli factor like Z0");
      double sign = 1;
      while (peek() == '+' || peek() == '-') sign *= take() == '-' ? -1 : 1;
      const bool has_number = std::isdigit(peek()) != 0 || peek() == '.';
      const double coefficient = has_number ? number() : 1;
      if (!has_number && !at_factor()) expected("a number or a Pauli factor like Z0");
      sum[factors()] += sign * coefficient;
    }
    return sum;
  }

 private:
  int peek() {
    rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t\r\n")));
    return rest_.empty() ? '\0' : static_cast<unsigned char>(rest_.front());
  }

  int take() {
    const int c = peek();
    rest_.remove_prefix(1);
    return c;
  }

  bool at_factor() { return peek() == 'X' || peek() == 'Y' || peek() == 'Z' || peek() == 'I'; }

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

  double number() { return read<double>("a finite number"); }

  PauliString factors() {
    PauliString pauli;
    while (at_factor() || peek() == '*') {
      if (peek() == '*') take();
      if (!at_factor()) expected("a Pauli factor like Z0");
      const char letter = static_cast<char>(take());
      const auto qubit = read<unsigned>("a qubit number");
      if (qubit >= static_cast<unsigned>(qubits_)) {
        refuse("in {}: there is no qubit {}; the qubits are 0 to {}", quote(text_), qubit,
               qubits_ - 1);
      }
      if (letter != 'I' && !pauli.emplace(qubit, letter).second) {
        refuse("in {}: qubit {} appears twice in one term", quote(text_), qubit);
      }
    }
    return pauli;
  }

  std::string_view text_;
  std::string_view rest_;
  int qubits_;
};

}  // namespace

Operator parse_operator(std::string_view text, int qubits) {
  return OperatorParser(text, qubits).parse();
}

bool is_diagonal(const PauliString& pauli) {
  return std::all_of(pauli.begin(), pauli.end(), [](const auto& f) { return f.second == 'Z'; });
}

}  // namespace qhl
