#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "model/ceilings.hpp"
#include "model/physics.hpp"
#include "model/requirement.hpp"

namespace qhl {

/// Noise as people state it. Each term has a value for each qubit, or one in all; one that is not
/// stated is empty.
struct NoiseTerms {
  using Values = std::vector<std::optional<NoiseValue>>;
  Values readout_0to1;
  Values readout_1to0;
  Values depolarizing;
  Values decay_rate;
  Values time_offset;
  Values preparation_error;
  Values t1;
  Values t2;
  Values signal_offset;
  Values signal_contrast;
  Values signal_sigma;
  std::optional<std::vector<Jump>> jumps;

  /// Takes each value that `other` states.
  void replace_with(const NoiseTerms& other);
};

/// A noise term's name and the values that make physical sense for it.
struct NoiseKey {
  enum class Kind : std::uint8_t { probability, rate, offset, lifetime, level, width };
  std::string_view name;
  NoiseTerms::Values NoiseTerms::*values;
  Kind kind;
  bool per_qubit;

  /// Whether it is in the unit of averaged readings, and acts on those alone.
  [[nodiscard]] bool of_signals() const { return kind == Kind::level || kind == Kind::width; }
  [[nodiscard]] Interval allowed() const {
    return {kind == Kind::offset || kind == Kind::level ? -HUGE_VAL : 0,
            kind == Kind::probability ? 1 : HUGE_VAL};
  }
};

/// In the order in which learned terms become parameters.
inline constexpr std::array<NoiseKey, 11> kNoiseKeys = {{
    {"readout_0to1", &NoiseTerms::readout_0to1, NoiseKey::Kind::probability, true},
    {"readout_1to0", &NoiseTerms::readout_1to0, NoiseKey::Kind::probability, true},
    {"depolarizing", &NoiseTerms::depolarizing, NoiseKey::Kind::probability, false},
    {"decay_rate", &NoiseTerms::decay_rate, NoiseKey::Kind::rate, false},
    {"time_offset", &NoiseTerms::time_offset, NoiseKey::Kind::offset, false},
    {"preparation_error", &NoiseTerms::preparation_error, NoiseKey::Kind::probability, true},
    {"t1", &NoiseTerms::t1, NoiseKey::Kind::lifetime, true},
    {"t2", &NoiseTerms::t2, NoiseKey::Kind::lifetime, true},
    {"signal_offset", &NoiseTerms::signal_offset, NoiseKey::Kind::level, false},
    {"signal_contrast", &NoiseTerms::signal_contrast, NoiseKey::Kind::level, false},
    {"signal_sigma", &NoiseTerms::signal_sigma, NoiseKey::Kind::width, false},
}};

/// The jumps of Lower, and of Z, on one qubit.
Jump relaxation_jump(int qubit, const Expression& rate, const std::string& origin);
Jump dephasing_jump(int qubit, const Expression& rate, const std::string& origin);

/// Replaces all noise of the physics. T1 becomes a jump of Lower at the rate 1 / T1, and T2 one of
/// Z at the rate max(0, 1 / T2 - 1 / (2 T1)) / 2.
void set_noise(Physics& physics, const NoiseTerms& terms);

/// T2 <= 2 T1, and that both are positive.
struct LifetimeRules {
  std::vector<Ceiling> ceilings;          ///< Where each side is a number or a lone parameter.
  std::vector<Requirement> requirements;  ///< For the rest, which the prior cannot be cut to.
};
LifetimeRules lifetime_rules(const NoiseTerms& terms, const std::vector<Marginal>& marginals);

}  // namespace qhl
