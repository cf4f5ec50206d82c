#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/random.hpp"
#include "model/model.hpp"
#include "model/setting.hpp"

namespace qhl {

inline constexpr std::string_view kEcho = "echo";
inline constexpr std::string_view kRandom = "random";
inline constexpr std::string_view kProductStates = "01+-rl";
inline constexpr std::string_view kBases = "XYZI";
inline constexpr std::size_t kMeasuringBases = 3;  ///< The first of kBases, which measure a qubit.

/// Named and random states are held as 2^n amplitudes, so only up to this many qubits.
inline constexpr int kMostStateQubits = 20;

/// An evolution is cut at every point of a waveform and at every pulse, so their numbers bound its
/// cost. These allow 100 us sampled each nanosecond, and the longest decoupling sequences in use.
inline constexpr std::size_t kMostWaveformPoints = 100'000;
inline constexpr std::size_t kMostPauliPulses = 100'000;

/// Shots of a record that had one outcome at one moment.
struct Visit {
  double timestamp;  ///< In seconds.
  std::string outcome;
  std::uint64_t count;

  bool operator==(const Visit&) const = default;
};

/// An averaged reading, which is normal about an offset plus a contrast times the expected product
/// of the measured Paulis.
struct Signal {
  double value;
  double sigma = 0;  ///< 0 for the model's.

  bool operator==(const Signal&) const = default;
};

/// What a signal counts as where heuristics ask for shots: those that give it to 3% of its range.
inline constexpr std::uint64_t kShotsOfSignal = 1000;

/// An experiment and its result. `experiment.shots` is the sum of `counts`, which holds no zero.
/// The records of one fit may all have signals instead.
struct Record {
  Experiment experiment;
  Counts counts;
  std::string origin;           ///< For messages: "data.csv:14" or "experiment 3".
  std::vector<Visit> visits{};  ///< Of the shots whose moment is known, in order of time.
  std::vector<Signal> signals{};

  void add(Signal signal) {
    signals.push_back(signal);
    experiment.shots += kShotsOfSignal;
  }
  /// Its rows in a table.
  [[nodiscard]] std::size_t rows() const { return counts.size() + signals.size(); }
  /// That of the first visit.
  [[nodiscard]] std::optional<double> timestamp() const {
    return visits.empty() ? std::nullopt : std::optional(visits[0].timestamp);
  }
  /// Gives all shots one moment.
  void stamp(double timestamp);
};

inline bool has_signals(std::span<const Record> records) {
  return !records.empty() && !records[0].signals.empty();
}

/// Refuses what is not a product state of the right width, a named state, or `random[:NUMBER]`.
void check_prepare(const Model& model, std::string_view prepare);
/// Refuses what is not `echo` or one basis per qubit with at least one qubit measured.
void check_measure(const Model& model, std::string_view measure);
/// Refuses what is not one bit per measured qubit.
void check_outcome(std::string_view measure, std::string_view outcome);
/// Refuses a name that is not one of the model's controls, and gives the nearest.
void check_control_name(const Model& model, const std::string& name);
/// Refuses what is not finite, and a waveform that is too long, out of order, or has more than two
/// points at one time.
void check_control(const Control& control);
/// Refuses pulses that are too many, out of order, outside 0 to `time`, or not one Pauli per qubit.
void check_pulses(const Model& model, const PauliPulses& pulses, double time);
/// All of those checks of a setting, and that it gives each control. The caller names the place.
void check_setting(const Model& model, const Experiment& experiment);

/// Sets `prepare` and `amplitudes`. A bare `random` becomes `random:NUMBER`, drawn by `key`; the
/// number alone determines the state, which is uniform on the unit sphere.
void set_prepare(Experiment& experiment, const Model& model, std::string_view prepare,
                 RandomKey key);

/// The number of bits in an outcome.
std::size_t outcome_width(std::string_view measure);
/// Every outcome, in ascending order.
std::vector<std::string> all_outcomes(std::string_view measure);
/// The outcomes that occurred, in ascending order.
std::vector<std::string> outcomes_of(const Counts& counts);

/// The amplitudes of one of `01+-rl`.
std::array<Complex, 2> qubit_state(char label);
/// The label of the state that gives `bit` in the basis X, Y or Z.
char eigenstate(char basis, char bit);
/// The basis X, Y or Z of which a label is an eigenstate.
char basis_of(char label);
/// The 2^n amplitudes of a product state.
Amplitudes product_state(std::string_view labels);
/// The 2^n amplitudes of the experiment's initial state.
Amplitudes initial_state(const Experiment& experiment);

}  // namespace qhl
