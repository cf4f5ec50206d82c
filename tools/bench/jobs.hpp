#pragma once

#include <string>

#include "base/error.hpp"
#include "io/job_file.hpp"

namespace qhl::bench {

/// A preset with the paper's prior; `more` is further TOML.
inline JobSpec preset_job(const std::string& preset, const std::string& graph, int qubits,
                          const std::string& more = "") {
  return read_job({"benchmark",
                   fmt::format("seed = 1\nmodel = {{ qubits = {}, preset = '{}', graph = '{}' "
                               "}}\nprior.default.uniform = [-0.5, 0.5]\n{}",
                               qubits, preset, graph, more),
                   "",
                   {}});
}

}  // namespace qhl::bench
