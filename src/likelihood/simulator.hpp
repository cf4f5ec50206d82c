#pragma once

#include <optional>

#include "kernels/forest/factors.hpp"
#include "kernels/kernel.hpp"

namespace qhl {

class ForestKernel;

inline const std::vector<std::string> kKernelNames = {"forest", "elimination", "diagonal", "dense",
                                                      "chebyshev"};

/// The built-in trusted simulator: outcome probabilities of a model, through the cheapest kernel
/// that can run each experiment. No call is collective. It must outlive its circuits.
class Simulator {
 public:
  /// `only` names the one kernel to use; empty for a free choice.
  explicit Simulator(const Model& model, const std::string& only = "");
  ~Simulator();
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  [[nodiscard]] const System& system() const { return system_; }
  [[nodiscard]] bool can_run(const Experiment& experiment) const;
  /// Refuses an experiment that is beyond every kernel, with the size that it would need.
  [[nodiscard]] const Kernel& kernel_for(const Experiment& experiment, double outcomes = 1) const;
  /// The longest time at which an experiment of this kind can be simulated.
  [[nodiscard]] double longest_time(Experiment experiment) const;
  /// Whether all terms are Z-type, so that an inversion cancels without rounding error.
  [[nodiscard]] bool diagonal() const { return diagonal_; }
  [[nodiscard]] double spectrum_bytes() const;

  /// For `rough`, see Kernel::compile_rough().
  [[nodiscard]] Circuit compile(const Experiment& experiment, const Outcomes& outcomes,
                                bool rough = false) const;
  /// For the one hypothesis `x`.
  [[nodiscard]] std::vector<double> probabilities(const Experiment& experiment,
                                                  const Outcomes& outcomes,
                                                  const std::vector<double>& x) const;

  /// The forest kernel, if there is one that can run the experiment; else null.
  [[nodiscard]] const ForestKernel* forest_for(const Experiment& experiment) const;
  /// The record's likelihood, up to a constant, as a product of one-parameter factors; if it is
  /// one.
  [[nodiscard]] std::optional<std::vector<Factor>> factorise(const Record& record) const;

 private:
  [[nodiscard]] const Kernel* cheapest(const Experiment& experiment, double outcomes) const;

  System system_;
  Prior prior_;
  std::string only_;
  bool diagonal_;
  std::vector<std::unique_ptr<Kernel>> kernels_;
  const ForestKernel* forest_ = nullptr;
};

}  // namespace qhl
