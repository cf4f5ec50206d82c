#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace qhl {

/// What a control is set to during one experiment: a number, or a waveform.
struct Control {
  double value = 0;  ///< Unless there are points.
  /// Pairs of a time and a value, in order of time. The waveform is linear between them, steps at a
  /// repeated time, and is constant outside them.
  std::vector<std::array<double, 2>> points{};

  auto operator<=>(const Control&) const = default;  // NOLINT: clang-tidy 14 misreads it
};

/// An ideal, instant Pauli operator during the evolution.
struct PauliPulse {
  double time = 0;
  std::string paulis;  ///< One of `IXYZ` per qubit.

  auto operator<=>(const PauliPulse&) const = default;  // NOLINT: clang-tidy 14 misreads it
};

/// Prepare a state, evolve it by exp(-iHt), undo a guess by exp(+iH(inversion)t), and measure.
/// Strings are read from qubit 0 on the left, and amplitudes run 00, 01, 10, 11.
struct Experiment {
  double time = 0;      ///< In the model's unit of time.
  std::string prepare;  ///< One of `01+-rl` per qubit, a state's name, or `random:NUMBER`.
  std::string measure;  ///< One of `XYZI` per qubit, or `echo`.
  std::uint64_t shots = 1;
  std::vector<double> inversion;  ///< One value per Hamiltonian parameter; empty for none.
  std::vector<std::complex<double>> amplitudes;  ///< Of a named or random state; else empty.
  std::map<std::string, Control> controls{};     ///< Each of the job's `model.controls`, by name.
  std::vector<PauliPulse> pauli_pulses{};        ///< In order of time, and none after `time`.
};

/// Shots per outcome. An outcome has one bit per measured qubit, and `0` means eigenvalue +1.
using Counts = std::map<std::string, std::uint64_t>;

/// A device's answer to an experiment.
struct Measurement {
  Counts counts;               ///< Must add up to the experiment's shots.
  std::optional<double> time;  ///< The time really used, where it differs from the request.
  /// When it was measured, in seconds. Without it, qhl reads the system's clock.
  std::optional<double> timestamp{};
};

/// The system under study. Only rank 0 calls it; what it throws reaches all ranks as an Error.
class Device {
 public:
  virtual ~Device() = default;
  virtual Measurement measure(const Experiment& experiment) = 0;
};

}  // namespace qhl
