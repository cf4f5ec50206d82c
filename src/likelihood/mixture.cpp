#include "likelihood/mixture.hpp"

#include <algorithm>

#include "base/rows.hpp"

namespace qhl {
namespace {

Row row_of(const Scalar& number, const Batch& batch) {
  Row row;
  row.fill(number.value);
  if (number.row) std::copy_n(batch.rows + *number.row * kBlock, batch.count, row.begin());
  return row;
}

struct MixedRecord {
  const System* system;
  std::vector<double> controls;
  double time;
  double chance_of_zero;              // of each true bit, in the mixed state
  std::vector<ReadoutError> readout;  // by bit, lowest first; only one if all are alike
  Outcomes outcomes;
  std::size_t first_row;

  void mix(const Batch& batch, Output out) const {
    Row survival = row_of(system->decay_rate, batch);
    for (double& rate : survival) rate *= -time;
    rows::exponentiate(survival.data());
    const Row depolarizing = row_of(system->depolarizing, batch);
    for (std::size_t i = 0; i < kBlock; ++i) survival[i] *= 1 - depolarizing[i];
    thread_local Rows scratch;
    double* reads = reserve(scratch, 2 * readout.size() * kBlock);
    for (std::size_t b = 0; b < readout.size(); ++b) {
      const Row up = row_of(readout[b].up, batch);
      const Row down = row_of(readout[b].down, batch);
      double* zero = reads + 2 * b * kBlock;
      for (std::size_t i = 0; i < kBlock; ++i) {
        zero[i] = chance_of_zero * (1 - up[i]) + (1 - chance_of_zero) * down[i];
        zero[kBlock + i] = 1 - zero[i];
      }
    }
    Row mixed;
    for (std::size_t k = 0; k < outcomes.size(); ++k) {
      for (std::size_t i = 0; i < batch.count; ++i) mixed[i] = 1 - survival[i];
      std::size_t b = outcomes[k].size();
      for (const char bit : outcomes[k]) {
        const double* read = reads + (2 * (--b % readout.size()) + (bit == '1' ? 1 : 0)) * kBlock;
        for (std::size_t i = 0; i < batch.count; ++i) mixed[i] *= read[i];
      }
      double* row = out.row(first_row + k);
      for (std::size_t i = 0; i < batch.count; ++i) row[i] = survival[i] * row[i] + mixed[i];
    }
  }
};

}  // namespace

Circuit with_mixed_state(Circuit coherent, const std::vector<Task>& tasks, std::size_t latents) {
  std::vector<MixedRecord> records;
  for (const auto& [program, outcomes, first_row] : tasks) {
    const System& system = *program.system;
    records.push_back(
        {&system, program.controls, program.time,
         program.measure == kEcho ? std::exp2(-system.qubits) : 0.5,
         system.reads_alike ? std::vector{system.readout[0]} : program.readout_by_bit(),
         outcomes.empty() ? all_outcomes(program.measure) : outcomes, first_row});
  }
  return [coherent = std::move(coherent), records = std::move(records),
          unused = std::vector<double>(latents)](const Batch& batch, Output out) {
    coherent(batch, out);
    Frame frame(*records[0].system, batch, unused.data());
    for (const MixedRecord& record : records) {
      frame.bind(record.controls, record.time);
      record.mix(frame.batch(), out);
    }
  };
}

}  // namespace qhl
