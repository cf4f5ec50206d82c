#pragma once

#include <cmath>
#include <map>
#include <string>

#include "design/controls.hpp"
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
  double time_step = 0;                            ///< Times are multiples of this; 0 for any time.
  std::map<std::string, ControlFreedom> controls;  ///< By name; a job with data need not give all.
  std::vector<DecouplingPulse> decoupling;         ///< In order of time.
  /// If there are any, the only settings that can be run, in the order of setting_before().
  std::vector<Experiment> menu;
  std::vector<std::size_t> goal;  ///< The free parameters to learn, ascending; empty for the usual.
  double overhead = 0;            ///< The time of a shot besides its evolution; 0 if time is free.

  /// What a shot costs, in a unit that does not matter.
  [[nodiscard]] double cost(double time) const { return overhead > 0 ? time + overhead : 1; }
  /// The nearest time that the hardware can do, and none above `limit` if it can do any such.
  [[nodiscard]] double allowed_time(double time, double limit = HUGE_VAL) const;
  /// Sets the time, and the pulses that go with it. With a menu, the experiment becomes the
  /// nearest setting on it.
  void set_time(Experiment& experiment, double time) const;

  /// Whether some control has more than one value.
  [[nodiscard]] bool chooses_controls() const;
  /// Those that have only one.
  [[nodiscard]] Controls fixed_controls() const;
  [[nodiscard]] bool sets_all_controls(const Model& model) const {
    return !menu.empty() || controls.size() == model.controls.size();
  }
  /// Refuses options that leave a control of the model unset, and so can give no experiment.
  void expect_all_controls(const Model& model) const;
  /// Changes one of the controls that have more than one value.
  void vary_control(Experiment& experiment, RandomStream& random) const;

  /// An experiment without inversion. What the options leave open is drawn by `key`.
  [[nodiscard]] Experiment experiment(const Model& model, double time, RandomKey key) const;
};

/// How many of the first parameters count in the loss and the risk: the Hamiltonian's, or all if
/// only noise is learned.
std::size_t parameters_in_loss(const Model& model);

}  // namespace qhl
