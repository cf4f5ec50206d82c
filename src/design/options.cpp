#include "design/options.hpp"

#include <algorithm>

namespace qhl {

double DesignOptions::allowed_time(double time) const {
  if (time_step == 0) return std::clamp(time, min_time, max_time);
  // The slack keeps a bound such as 0.3 on the grid of 0.1, which division alone would miss.
  const double fewest = std::max(1.0, std::ceil(min_time / time_step - 1e-9));
  const double most = std::max(fewest, std::floor(max_time / time_step + 1e-9));
  const double steps = std::clamp(std::round(time / time_step), fewest, most);
  // Six steps of 0.1 should be 0.6, which 6 / 10 is and 6 * 0.1 is not.
  const double rate = std::round(1 / time_step);
  return std::clamp(1 / rate == time_step ? steps / rate : steps * time_step, min_time, max_time);
}

Experiment DesignOptions::experiment(const Model& model, double time, RandomKey key) const {
  RandomStream random(key);
  Experiment result{allowed_time(time), prepare, measure, shots, {}, {}};
  if (prepare == kAny) {
    result.prepare.clear();
    for (int q = 0; q < model.qubits(); ++q) result.prepare += kProductStates[random.below(6)];
  } else {
    set_prepare(result, model, prepare, key.child(Purpose::state));
  }
  if (measure == kAny) {
    // After an inversion, the basis of the prepared state is the natural one to try.
    const bool same_basis = result.amplitudes.empty() && random.uniform() < 0.5;
    result.measure.clear();
    for (int q = 0; q < model.qubits(); ++q) {
      result.measure += same_basis ? basis_of(result.prepare[q]) : kBases[random.below(3)];
    }
  }
  return result;
}

}  // namespace qhl
