// An operator is refused, or has finite coefficients and reads back from its printed form.
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "base/error.hpp"
#include "model/pauli.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  constexpr int kQubits = 3;
  qhl::Operator parsed;
  try {
    parsed = qhl::parse_operator({reinterpret_cast<const char*>(bytes), size}, kQubits);
  } catch (const qhl::Error&) {
    return 0;
  }
  std::string printed;
  for (const auto& [pauli, coefficient] : parsed) {
    if (!std::isfinite(coefficient)) std::abort();
    printed += fmt::format(" + {}", coefficient);
    for (const auto& [qubit, letter] : pauli) printed += fmt::format(" {}{}", letter, qubit);
  }
  if (qhl::parse_operator(printed, kQubits) != parsed) std::abort();
  return 0;
}
