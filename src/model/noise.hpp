#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string_view>
#include <vector>

namespace qhl {

/// A known number, or a parameter that is learned.
struct NoiseTerm {
  double value = 0;
  std::optional<std::size_t> parameter;

  [[nodiscard]] bool present() const { return parameter.has_value() || value != 0; }
  [[nodiscard]] double at(const std::vector<double>& x) const {
    return parameter ? x[*parameter] : value;
  }
};

/// The device evolves for t + time_offset. Its state is then replaced by the fully mixed one with
/// probability 1 - (1 - depolarizing) exp(-decay_rate t), and each measured bit may be misread.
struct Noise {
  NoiseTerm readout_0to1;
  NoiseTerm readout_1to0;
  NoiseTerm depolarizing;
  NoiseTerm decay_rate;
  NoiseTerm time_offset;

  [[nodiscard]] bool misreads() const { return readout_0to1.present() || readout_1to0.present(); }
  [[nodiscard]] bool mixes() const { return depolarizing.present() || decay_rate.present(); }
  /// The probability that the state is not replaced.
  [[nodiscard]] double survival(const std::vector<double>& x, double time) const {
    return (1 - depolarizing.at(x)) * std::exp(-decay_rate.at(x) * time);
  }
};

/// A noise term's name and the values that make physical sense for it.
struct NoiseField {
  std::string_view name;
  NoiseTerm Noise::*term;
  double lowest;
  double highest;
};

inline constexpr std::array<NoiseField, 5> kNoiseFields = {{
    {"readout_0to1", &Noise::readout_0to1, 0, 1},
    {"readout_1to0", &Noise::readout_1to0, 0, 1},
    {"depolarizing", &Noise::depolarizing, 0, 1},
    {"decay_rate", &Noise::decay_rate, 0, HUGE_VAL},
    {"time_offset", &Noise::time_offset, -HUGE_VAL, HUGE_VAL},
}};

}  // namespace qhl
