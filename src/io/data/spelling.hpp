#pragma once

#include <string>
#include <string_view>

#include "model/model.hpp"

// States, measurements and outcomes, from the ways that files spell them to the model's own.
namespace qhl::data {

struct Spelling {
  bool qiskit_order = false;
  bool may_pad = false;   ///< A spreadsheet may have taken the text for a number.
  bool integers = false;  ///< Outcomes are decimal numbers.
};

struct Spelled {
  std::string text;
  bool padded = false;
  bool like_qiskit = false;  ///< In hexadecimal, or with spaces between registers.
};

/// Each refuses what the model cannot take.
Spelled read_prepare(std::string_view cell, const Model& model, Spelling spelling);
std::string read_measure(std::string_view cell, const Model& model, Spelling spelling);
Spelled read_outcome(std::string_view cell, std::string_view measure, Spelling spelling);
char read_bit(std::string_view cell);

/// To or from Qiskit's order. Names, `random` and `echo` stay as they are.
std::string mirrored_prepare(std::string_view prepare, const Model& model);
std::string mirrored_measure(std::string_view measure);

}  // namespace qhl::data
