#pragma once

#include <cmath>
#include <string>

#include "model/experiment.hpp"

namespace qhl {

inline constexpr std::string_view kAny = "any";

/// Which experiments the hardware can do, and how to choose among them.
struct DesignOptions {
  enum class Method { optimal, pgh };
  Method method = Method::optimal;
  bool inverts = true;  ///< IQLE; else QLE or CLE.
  std::string prepare;  ///< At full width, or a state's name, `random` or `any`.
  std::string measure;  ///< At full width, or `echo` or `any`.
  std::uint64_t shots = 1;
  double min_time = 0;
  double max_time = HUGE_VAL;
  double time_step = 0;  ///< Times are multiples of this; 0 for any time.

  /// The nearest time that the hardware can do.
  [[nodiscard]] double allowed_time(double time) const;
  /// An experiment without inversion. What the options leave open is drawn by `key`.
  [[nodiscard]] Experiment experiment(const Model& model, double time, RandomKey key) const;
};

}  // namespace qhl
