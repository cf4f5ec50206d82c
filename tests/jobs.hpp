#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "io/job_file.hpp"

namespace qhl::test {

inline JobSpec job_from(const std::string& toml) { return read_job({"job.toml", toml, "", {}, 1}); }

/// The paper's model on a line; `more` is further TOML, with dotted keys.
inline JobSpec line_job(int qubits, const std::string& more = "") {
  return job_from(fmt::format(
      "model = {{ qubits = {}, preset = 'ising' }}\nprior.default.uniform = [-0.5, 0.5]\n{}",
      qubits, more));
}

/// Calls `check` once with each instruction set that this machine has.
template <typename Check>
void on_every_vector_width(const Check& check) {
  const std::vector<std::string> names = rows::instruction_sets();
  for (const std::string& name : names) {
    SCOPED_TRACE(name);
    rows::use_instruction_set(name);
    EXPECT_EQ(rows::instruction_set(), name);
    check();
  }
  rows::use_instruction_set(names.front());
}

}  // namespace qhl::test
