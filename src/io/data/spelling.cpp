#include "io/data/spelling.hpp"

#include <algorithm>
#include <bit>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/decimal.hpp"
#include "model/experiment.hpp"

namespace qhl::data {
namespace {

// Spreadsheets keep 15 digits of a number and set the others to zero.
constexpr std::size_t kSpreadsheetDigits = 15;

[[noreturn]] void refuse_rounded(std::string_view cell) {
  refuse(
      "{} looks like bits that a spreadsheet took for a number and may have rounded; import the "
      "original file again with this column as text",
      quote(cell));
}

// Undoes what happens to "011" as a number: 11, 11.0 or 1.10e+01.
void restore_bits(Spelled& bits, std::size_t width) {
  std::string& text = bits.text;
  if (text.empty() || !is_digit(text.front())) return;
  if (!made_of(text, "01")) {
    const auto number = Decimal::parse(text);
    if (!number || !number->is_whole() || !made_of(number->digits, "01")) return;
    if (number->maybe_grouped && number->mark == ',') return;
    const auto value = number->whole();
    if (!value || number->exponent > 0 || width > kSpreadsheetDigits) refuse_rounded(text);
    text = std::to_string(*value);
  }
  if (text.size() >= width || (text.size() > 1 && text.front() == '0')) return;
  if (text.size() > kSpreadsheetDigits) refuse_rounded(text);
  text.insert(0, width - text.size(), '0');
  bits.padded = true;
}

std::string hexadecimal_bits(std::string_view cell, std::size_t width) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  const std::string digits = lower_case(cell.substr(2));
  if (digits.empty() || !made_of(digits, kDigits)) {
    refuse("the outcome {} is not a hexadecimal number", quote(cell));
  }
  std::string bits;
  for (const char digit : digits) bits += fmt::format("{:04b}", kDigits.find(digit));
  bits.erase(0, bits.find('1'));
  if (bits.size() > width) {
    refuse("the outcome {} needs {} bits, but the measurement gives {}", quote(cell), bits.size(),
           width);
  }
  return bits.insert(0, width - bits.size(), '0');
}

std::string integer_bits(std::string_view cell, std::size_t width) {
  const auto number = Decimal::parse(cell);
  const bool padded = cell.size() > 1 && cell[0] == '0' && is_digit(cell[1]);
  const auto value =
      number && number->is_whole() && !number->negative && !number->maybe_grouped && !padded
          ? number->whole()
          : std::nullopt;
  if (!value || static_cast<std::size_t>(std::bit_width(*value)) > width) {
    refuse(R"(the outcome {} is not a whole number below 2^{}, as data.outcomes = "integer" says)",
           quote(cell), width);
  }
  return fmt::format("{:0{}b}", *value, width);
}

// Of "[0, 1]", "(0, 1)", NumPy's "[0 1]" or "[False, True]".
std::string listed_bits(std::string_view cell) {
  std::string bits;
  std::string_view rest = cell.substr(1, cell.size() - 2);
  while (!rest.empty()) {
    const std::string_view item = rest.substr(0, rest.find_first_of(", ;"));
    if (!item.empty())
      bits += located("the outcome " + quote(cell), [&] { return read_bit(item); });
    rest.remove_prefix(std::min(rest.size(), item.size() + 1));
  }
  return bits;
}

// Braket's letters for the ground state and the Rydberg state.
std::string lettered_bits(std::string_view cell) {
  if (!made_of(cell, "gr")) {
    refuse(
        "the outcome {} has an e, which may mean excited or an empty site; write 0 and 1, or g and "
        "r",
        quote(cell));
  }
  std::string bits;
  for (const char letter : cell) bits += letter == 'r' ? '1' : '0';
  return bits;
}

}  // namespace

char read_bit(std::string_view cell) {
  if (cell == "0" || cell == "1") return cell[0];
  const std::string word = lower_case(cell);
  if (word == "false" || word == "g") return '0';
  if (word == "true" || word == "r") return '1';
  const auto number = Decimal::parse(cell);
  const auto value = number && !number->maybe_grouped ? number->value() : std::nullopt;
  if (value != 0.0 && value != 1.0)
    refuse("{} is not a bit: 0 or 1, false or true, g or r", quote(cell));
  return value == 1.0 ? '1' : '0';
}

Spelled read_prepare(std::string_view cell, const Model& model, Spelling spelling) {
  Spelled state{std::string(cell)};
  if (model.states.contains(state.text)) return state;
  // "R" and "Random" are ours in any case, but the names from [states] are not.
  if (std::string lower = lower_case(cell);
      !model.states.contains(lower) &&
      (made_of(lower, kProductStates) || lower.starts_with(kRandom))) {
    state.text = std::move(lower);
  }
  if (spelling.may_pad) restore_bits(state, static_cast<std::size_t>(model.qubits()));
  check_prepare(model, state.text);
  if (spelling.qiskit_order) state.text = mirrored_prepare(state.text, model);
  return state;
}

std::string read_measure(std::string_view cell, const Model& model, Spelling spelling) {
  std::string measure = upper_case(cell);
  if (measure == "ECHO") return std::string(kEcho);
  if (!made_of(measure, kBases)) measure = cell;
  check_measure(model, measure);
  return spelling.qiskit_order ? mirrored_measure(measure) : measure;
}

Spelled read_outcome(std::string_view cell, std::string_view measure, Spelling spelling) {
  const std::size_t width = outcome_width(measure);
  Spelled bits{std::string(cell)};
  if (cell.starts_with("0x")) {
    bits.text = hexadecimal_bits(cell, width);
    bits.like_qiskit = width > 1;
  } else if (cell.starts_with("0b")) {
    bits.text.erase(0, 2);
  } else if ((cell.starts_with('[') && cell.ends_with(']')) ||
             (cell.starts_with('(') && cell.ends_with(')'))) {
    bits.text = listed_bits(cell);
  } else if (!cell.empty() && made_of(cell, "gre")) {
    bits.text = lettered_bits(cell);
  } else if (cell.size() > 3 && !is_digit(cell[0]) &&
             (lower_case(cell) == "true" || lower_case(cell) == "false")) {
    bits.text = read_bit(cell);
  } else if (spelling.integers) {
    bits.text = integer_bits(cell, width);
  } else if (!made_of(cell, "01") && made_of(cell, "0123456789")) {
    refuse(
        R"(the outcome {} is not made of 0 and 1; if outcomes are numbers, as 2 for 10, set data.outcomes = "integer")",
        quote(cell));
  } else if (std::erase(bits.text, ' ') > 0) {
    bits.like_qiskit = true;
  } else if (spelling.may_pad) {
    restore_bits(bits, width);
  }
  // The message must show the measurement as the file has it.
  check_outcome(spelling.qiskit_order ? mirrored_measure(measure) : measure, bits.text);
  if (spelling.qiskit_order) std::reverse(bits.text.begin(), bits.text.end());
  return bits;
}

std::string mirrored_prepare(std::string_view prepare, const Model& model) {
  std::string state(prepare);
  if (model.states.contains(state) || !made_of(state, kProductStates)) return state;
  std::reverse(state.begin(), state.end());
  if (model.states.contains(state)) {
    refuse("the state {} in the other bit order is {}, a name from [states]; rename that state",
           quote(prepare), quote(state));
  }
  return state;
}

std::string mirrored_measure(std::string_view measure) {
  return measure == kEcho ? std::string(measure) : std::string(measure.rbegin(), measure.rend());
}

}  // namespace qhl::data
