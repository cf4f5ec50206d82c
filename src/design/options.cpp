#include "design/options.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace qhl {
namespace {

// The nearest in time of those that are most like it otherwise.
const Experiment& nearest_on_menu(std::span<const Experiment> menu, const Experiment& wanted,
                                  double time) {
  return *std::ranges::min_element(menu, {}, [&](const Experiment& setting) {
    const bool alike = setting.prepare == wanted.prepare && setting.measure == wanted.measure;
    const bool same = alike && setting.controls == wanted.controls &&
                      setting.inversion == wanted.inversion &&
                      setting.pauli_pulses.size() == wanted.pauli_pulses.size();
    return std::tuple(!alike, !same, std::abs(setting.time - std::min(time, menu.back().time)));
  });
}

Experiment with_shots(Experiment setting, std::uint64_t shots) {
  setting.shots = shots;
  return setting;
}

}  // namespace

double DesignOptions::allowed_time(double time, double limit) const {
  if (!menu.empty()) return std::min(time, limit);  // set_time() does the rest
  const double longest = std::clamp(limit, min_time, max_time);
  if (time_step == 0) return std::clamp(time, min_time, longest);
  // The slack keeps a bound such as 0.3 on the grid of 0.1, which division alone would miss.
  const double fewest = std::max(1.0, std::ceil(min_time / time_step - 1e-9));
  const double most = std::max(fewest, std::floor(longest / time_step + 1e-9));
  const double steps = std::clamp(std::round(time / time_step), fewest, most);
  // Six steps of 0.1 should be 0.6, which 6 / 10 is and 6 * 0.1 is not.
  const double rate = std::round(1 / time_step);
  return std::clamp(1 / rate == time_step ? steps / rate : steps * time_step, min_time, max_time);
}

void DesignOptions::set_time(Experiment& experiment, double time) const {
  if (!menu.empty()) {
    experiment = with_shots(nearest_on_menu(menu, experiment, time), experiment.shots);
    return;
  }
  experiment.time = time;
  experiment.pauli_pulses.clear();
  for (const DecouplingPulse& pulse : decoupling)
    experiment.pauli_pulses.push_back({pulse.fraction * time, pulse.paulis});
}

bool DesignOptions::chooses_controls() const {
  if (!menu.empty()) return !menu[0].controls.empty();
  return std::ranges::any_of(controls, [](const auto& entry) { return !entry.second.fixed(); });
}

Controls DesignOptions::fixed_controls() const {
  Controls fixed;
  for (const auto& [name, freedom] : controls) {
    if (freedom.fixed()) fixed[name] = freedom.choices[0];
  }
  return fixed;
}

void DesignOptions::expect_all_controls(const Model& model) const {
  if (sets_all_controls(model)) return;
  std::vector<std::string> unset = model.controls;
  std::erase_if(unset, [&](const std::string& name) { return controls.contains(name); });
  refuse(
      "experiment.controls: nothing sets {}; without data, each control needs a value, a list of "
      "choices or a range, such as {} = {{ from = 0, to = 1 }}",
      listed(unset), unset[0]);
}

void DesignOptions::vary_control(Experiment& experiment, RandomStream& random) const {
  if (!menu.empty()) {
    experiment = with_shots(menu[random.below(menu.size())], experiment.shots);
    return;
  }
  std::vector<std::string> open;
  for (const auto& [name, freedom] : controls) {
    if (!freedom.fixed()) open.push_back(name);
  }
  const std::string& name = open[random.below(open.size())];
  experiment.controls[name] = controls.at(name).vary(experiment.controls[name], random);
}

Experiment DesignOptions::experiment(const Model& model, double time, RandomKey key) const {
  RandomStream random(key);
  if (!menu.empty()) return with_shots(menu[random.below(menu.size())], shots);
  Experiment result{0, prepare, measure, shots, {}, {}};
  set_time(result, allowed_time(time));
  if (prepare == kAny) {
    result.prepare.clear();
    for (int q = 0; q < model.qubits(); ++q)
      result.prepare += kProductStates[random.below(kProductStates.size())];
  } else {
    set_prepare(result, model, prepare, key.child(Purpose::state));
  }
  if (measure == kAny) {
    // After an inversion, the basis of the prepared state is the natural one to try.
    const bool same_basis = result.amplitudes.empty() && random.uniform() < 0.5;
    result.measure.clear();
    for (int q = 0; q < model.qubits(); ++q) {
      result.measure +=
          same_basis ? basis_of(result.prepare[q]) : kBases[random.below(kMeasuringBases)];
    }
  }
  for (const auto& [name, freedom] : controls) result.controls[name] = freedom.draw(random);
  return result;
}

std::size_t parameters_in_loss(const Model& model) {
  return model.learns_hamiltonian() ? model.parameters.hamiltonian_size() : model.prior.size();
}

}  // namespace qhl
