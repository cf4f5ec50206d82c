#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/error.hpp"
#include "io/data_file.hpp"

namespace qhl::data_test {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

/// Three qubits on a line, with the parameters J0_1 and J1_2, in microseconds.
inline Model line_model() {
  Model model;
  model.physics.qubits = 3;
  for (const char* name : {"J0_1", "J1_2"})
    model.parameters.add({name, "", Parameter::Role::hamiltonian, ""});
  model.states["ghz"] = {0.6, 0, 0, 0, 0, 0, 0, 0.8};
  model.time_unit = "us";
  return model;
}

inline DataOptions job_defaults(bool qiskit_order = false) { return {"+++", "XXX", qiskit_order}; }

inline DataSet read(const std::string& bytes, const DataOptions& options = job_defaults(),
                    const Model& model = line_model()) {
  return read_data({decode_text("d.csv", bytes)}, model, options);
}

/// "0.5 +++ XXX [0.1 0] 001:3 110:4", with "; " between records. Every double shows exactly.
inline std::string shown(const std::vector<Record>& records) {
  std::string text;
  for (const auto& [e, counts, origin, visits, signals] : records) {
    text += fmt::format("{}{} {} {}", text.empty() ? "" : "; ", e.time, e.prepare, e.measure);
    for (std::size_t p = 0; p < e.inversion.size(); ++p) {
      text += fmt::format(" {}{}", p == 0 ? "[" : "", e.inversion[p]);
    }
    if (!e.inversion.empty()) text += ']';
    for (const auto& [outcome, count] : counts) text += fmt::format(" {}:{}", outcome, count);
    for (const auto& [value, sigma] : signals) text += fmt::format(" {}~{}", value, sigma);
  }
  return text;
}

inline std::string shown(const DataSet& data) { return shown(data.records); }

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

/// Pairs of an input and what is expected of it.
using Cases = std::vector<std::pair<std::string, std::string>>;

inline void expect_records(const Cases& cases) {
  for (const auto& [text, records] : cases) {
    SCOPED_TRACE(text);
    EXPECT_EQ(shown(read(text)), records);
  }
}

inline void expect_refusals(const Cases& cases) {
  for (const auto& item : cases) {
    EXPECT_THAT(refusal([&] { read(item.first); }), HasSubstr(item.second)) << quote(item.first);
  }
}

}  // namespace qhl::data_test
