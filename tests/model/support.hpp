#pragma once

#include "jobs.hpp"

namespace qhl::model_test {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;
using Op = Expression::Op;

/// The value with the given parameters, and every other symbol at `others`.
inline double value_at(const Expression& e, const std::vector<double>& x, double others = 0) {
  return e.evaluate(
      [&](Op kind, std::size_t p) { return kind == Op::parameter ? x.at(p) : others; });
}

/// The message with which `action` refuses its input.
template <typename Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    EXPECT_EQ(error.fault(), Fault::bad_input);
    return error.what();
  }
  return "(accepted)";
}

/// Each job's refusal holds the text beside it.
inline void expect_refusals(const std::vector<std::pair<std::string, std::string>>& cases) {
  for (const auto& item : cases)
    EXPECT_THAT(refusal([&] { test::job_from(item.first); }), HasSubstr(item.second)) << item.first;
}

/// A job of two qubits whose second line is `hamiltonian = "FORMULA"`, which starts in column 22.
/// `more` has dotted keys, and starts on line 3.
inline std::string with_formula(const std::string& formula, const std::string& more = "") {
  return fmt::format("model.qubits = 2\nmodel.hamiltonian = \"{}\"\n{}", formula, more);
}

inline Model model_of(const std::string& toml) { return test::job_from(toml).model; }

}  // namespace qhl::model_test
