#include "smc/impossible.hpp"

#include <algorithm>

namespace qhl {

void report_impossible(const Record& record, const std::string& outcome, std::string_view why) {
  fail(Fault::impossible_data,
       "{}: the outcome {} at time {} {}. If the device is noisy, add a noise model, such as "
       "noise.readout_0to1 and noise.readout_1to0; otherwise the Hamiltonian lacks a term, "
       "which `qhl discover` may find",
       record.origin, quote(outcome), record.experiment.time, why);
}

void report_impossible(Population& population) {
  constexpr std::string_view kWhy = "has probability zero under every hypothesis";
  if (has_signals(population.records))
    refuse(
        "the likelihood of the signals is not a number; narrow the prior, and keep "
        "noise.signal_sigma above 0");
  const Exponents& exponents = population.state.exponents;
  for (std::size_t r = exponents.begin; r < exponents.end; ++r) {
    const Record& record = population.records[r];
    const Outcomes outcomes = outcomes_of(record.counts);
    const Circuit circuit = population.likelihood().compile(record.experiment, outcomes);
    bool broken = false;
    const std::vector<double> chances =
        expectation(population.cloud, outcomes.size(), [&](std::size_t b, double* out) {
          std::fill_n(out, outcomes.size() * kBlock, 0.0);
          circuit(population.batch(b), {out});
          for (std::size_t j = 0; j < outcomes.size() * kBlock; ++j) {
            if (std::isfinite(out[j])) continue;
            broken |= j % kBlock < population.cloud.count(b);
            out[j] = 0;
          }
        });
    if (population.cloud.ranks().max(broken ? 1.0 : 0.0) > 0) {
      refuse(
          "{}: the likelihood is not a number for some of the prior's values; a formula may not be "
          "finite there, so narrow the prior",
          record.origin);
    }
    const auto zero = std::find(chances.begin(), chances.end(), 0.0);
    if (zero != chances.end()) report_impossible(record, outcomes[zero - chances.begin()], kWhy);
  }
  // Each outcome is possible for some particle, but not all of them for the same one.
  const Record& first = population.records[std::min(exponents.begin, exponents.end - 1)];
  report_impossible(first, first.counts.begin()->first, kWhy);
}

}  // namespace qhl
