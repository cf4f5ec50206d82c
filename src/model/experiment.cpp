#include "model/experiment.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <optional>

#include "base/error.hpp"

namespace qhl {
namespace {

bool made_of(std::string_view text, std::string_view alphabet) {
  return text.find_first_not_of(alphabet) == std::string_view::npos;
}

std::optional<std::uint64_t> random_state_number(std::string_view prepare) {
  if (!prepare.starts_with("random:")) return std::nullopt;
  std::uint64_t number = 0;
  const char* end = prepare.data() + prepare.size();
  const auto result = std::from_chars(prepare.data() + kRandom.size() + 1, end, number);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

Amplitudes random_state(int qubits, std::uint64_t number) {
  RandomStream random(RandomKey(number).child(Purpose::state));
  Amplitudes state(std::size_t{1} << qubits);
  double norm = 0;
  for (Complex& amplitude : state) {
    amplitude.real(random.normal());
    amplitude.imag(random.normal());
    norm += std::norm(amplitude);
  }
  for (Complex& amplitude : state) amplitude /= std::sqrt(norm);
  return state;
}

}  // namespace

void check_prepare(const Model& model, std::string_view prepare) {
  if (model.states.contains(std::string(prepare))) return;
  if (prepare == kRandom || random_state_number(prepare)) {
    if (model.qubits() <= kMostStateQubits) return;
    refuse("random states are limited to {} qubits, and the model has {}", kMostStateQubits,
           model.qubits());
  }
  if (!made_of(prepare, kProductStates)) {
    refuse(
        "the state {} is neither one of 0 1 + - r l per qubit, nor a name from [states], nor "
        "\"random\"",
        quote(prepare));
  }
  if (std::ssize(prepare) != model.qubits()) {
    refuse("the state {} has {} characters, but the model has {} qubits", quote(prepare),
           prepare.size(), model.qubits());
  }
}

void check_measure(const Model& model, std::string_view measure) {
  if (measure == kEcho) return;
  if (!made_of(measure, kBases)) {
    refuse("the measurement {} is neither one of X Y Z I per qubit nor \"echo\"", quote(measure));
  }
  if (std::ssize(measure) != model.qubits()) {
    refuse("the measurement {} has {} characters, but the model has {} qubits", quote(measure),
           measure.size(), model.qubits());
  }
  if (outcome_width(measure) == 0) refuse("the measurement {} measures no qubit", quote(measure));
}

void check_outcome(std::string_view measure, std::string_view outcome) {
  if (!made_of(outcome, "01")) refuse("the outcome {} must be made of 0 and 1", quote(outcome));
  if (outcome.size() != outcome_width(measure)) {
    refuse("the outcome {} has {} bits, but the measurement {} gives {}", quote(outcome),
           outcome.size(), quote(measure), outcome_width(measure));
  }
}

void check_control_name(const Model& model, const std::string& name) {
  if (std::ranges::find(model.controls, name) != model.controls.end()) return;
  if (model.controls.empty()) refuse("{} is not a control; model.controls lists none", quote(name));
  refuse("{} is not in model.controls; the nearest is {}", quote(name),
         quote(nearest(name, model.controls)));
}

void check_control(const Control& control) {
  if (!std::isfinite(control.value)) refuse("the value {} is not finite", control.value);
  const auto& points = control.points;
  if (points.size() > kMostWaveformPoints)
    refuse("the waveform has more than the limit of {} points", kMostWaveformPoints);
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto [time, value] = points[k];
    if (!std::isfinite(time) || !std::isfinite(value))
      refuse("point {} of the waveform, {}:{}, is not finite", k + 1, time, value);
    if (k > 0 && time < points[k - 1][0]) {
      refuse("point {} of the waveform is at time {}, after one at {}; give them in order of time",
             k + 1, time, points[k - 1][0]);
    }
    if (k > 1 && time == points[k - 2][0]) {
      refuse("point {} of the waveform is the third at time {}; a step has two points", k + 1,
             time);
    }
  }
}

void check_pulses(const Model& model, const PauliPulses& pulses, double time) {
  if (pulses.size() > kMostPauliPulses)
    refuse("there are more than the limit of {} pulses", kMostPauliPulses);
  for (std::size_t k = 0; k < pulses.size(); ++k) {
    const PauliPulse& pulse = pulses[k];
    if (!std::isfinite(pulse.time) || pulse.time < 0)
      refuse("pulse {} is at time {}, but a time is finite, and 0 or more", k + 1, pulse.time);
    if (k > 0 && pulse.time < pulses[k - 1].time) {
      refuse("pulse {} is at time {}, after one at {}; give them in order of time", k + 1,
             pulse.time, pulses[k - 1].time);
    }
    if (pulse.time > time)
      refuse("pulse {} is at time {}, after the evolution ends at {}", k + 1, pulse.time, time);
    if (!made_of(pulse.paulis, kBases))
      refuse("pulse {}, {}, must be one of I X Y Z per qubit", k + 1, quote(pulse.paulis));
    if (std::ssize(pulse.paulis) != model.qubits()) {
      refuse("pulse {}, {}, has {} characters, but the model has {} qubits", k + 1,
             quote(pulse.paulis), pulse.paulis.size(), model.qubits());
    }
  }
}

void check_setting(const Model& model, const Experiment& experiment) {
  if (experiment.time < 0) refuse("the time is negative");
  if (!std::isfinite(experiment.time)) refuse("the time is not finite");
  check_measure(model, experiment.measure);
  check_prepare(model, experiment.prepare);
  const auto is_given = [&](const std::string& name) { return experiment.controls.contains(name); };
  const auto missing = std::ranges::find_if_not(model.controls, is_given);
  // A misspelt name comes first, since it explains the missing one.
  if (missing != model.controls.end() || experiment.controls.size() != model.controls.size()) {
    for (const auto& entry : experiment.controls) check_control_name(model, entry.first);
  }
  if (missing != model.controls.end()) refuse("the control {} has no value", quote(*missing));
  for (const auto& entry : experiment.controls)
    located(entry.first, [&] { check_control(entry.second); });
  located("pauli_pulses", [&] { check_pulses(model, experiment.pauli_pulses, experiment.time); });
}

void set_prepare(Experiment& experiment, const Model& model, std::string_view prepare,
                 RandomKey key) {
  experiment.prepare =
      prepare == kRandom ? fmt::format("random:{}", key.value() >> 16) : std::string(prepare);
  if (const auto named = model.states.find(experiment.prepare); named != model.states.end()) {
    experiment.amplitudes = named->second;
  } else if (const auto number = random_state_number(experiment.prepare)) {
    experiment.amplitudes = random_state(model.qubits(), *number);
  } else {
    experiment.amplitudes.clear();
  }
}

void Record::stamp(double timestamp) {
  visits.clear();
  for (const auto& [outcome, count] : counts) visits.push_back({timestamp, outcome, count});
}

std::size_t outcome_width(std::string_view measure) {
  if (measure == kEcho) return 1;
  return measure.size() - static_cast<std::size_t>(std::count(measure.begin(), measure.end(), 'I'));
}

std::vector<std::string> all_outcomes(std::string_view measure) {
  const std::size_t width = outcome_width(measure);
  std::vector<std::string> outcomes(std::size_t{1} << width, std::string(width, '0'));
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    for (std::size_t bit = 0; bit < width; ++bit) {
      if ((k >> bit & 1) != 0) outcomes[k][width - 1 - bit] = '1';
    }
  }
  return outcomes;
}

std::vector<std::string> outcomes_of(const Counts& counts) {
  std::vector<std::string> outcomes;
  outcomes.reserve(counts.size());
  for (const auto& entry : counts) outcomes.push_back(entry.first);
  return outcomes;
}

std::array<Complex, 2> qubit_state(char label) {
  constexpr double kRoot = std::numbers::sqrt2 / 2;
  constexpr std::array<std::array<Complex, 2>, 6> kStates = {{{1, 0},
                                                              {0, 1},
                                                              {kRoot, kRoot},
                                                              {kRoot, -kRoot},
                                                              {kRoot, Complex(0, kRoot)},
                                                              {kRoot, Complex(0, -kRoot)}}};
  return kStates.at(kProductStates.find(label));
}

char eigenstate(char basis, char bit) {
  return kProductStates[2 * std::string_view("ZXY").find(basis) + (bit == '1' ? 1 : 0)];
}

char basis_of(char label) { return "ZXY"[kProductStates.find(label) / 2]; }

Amplitudes product_state(std::string_view labels) {
  Amplitudes state(std::size_t{1} << labels.size());
  state[0] = 1;
  std::size_t filled = 1;
  for (auto label = labels.rbegin(); label != labels.rend(); ++label, filled *= 2) {
    const auto [zero, one] = qubit_state(*label);
    for (std::size_t z = 0; z < filled; ++z) {
      state[filled + z] = state[z] * one;
      state[z] *= zero;
    }
  }
  return state;
}

Amplitudes initial_state(const Experiment& experiment) {
  return experiment.amplitudes.empty() ? product_state(experiment.prepare) : experiment.amplitudes;
}

}  // namespace qhl
