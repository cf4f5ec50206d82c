#include "io/data/spelling.hpp"

#include <algorithm>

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

}  // namespace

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
