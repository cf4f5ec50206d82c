#pragma once

#include <optional>

#include "kernels/kernel.hpp"
#include "likelihood/likelihood.hpp"

namespace qhl {

class ForestKernel;

inline const std::vector<std::string> kKernelNames = {"forest", "elimination", "diagonal", "dense",
                                                      "chebyshev"};

/// The built-in trusted simulator: outcome probabilities of a model, through the cheapest kernel
/// that can run each experiment. No call is collective. It must outlive its circuits.
class Simulator : public Likelihood {
 public:
  /// `only` names the one kernel to use; empty for a free choice.
  explicit Simulator(const Model& model, const std::string& only = "");
  ~Simulator() override;
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  [[nodiscard]] std::vector<Scan> compile_all(std::span<const Question> questions,
                                              Precision precision) const override;
  [[nodiscard]] bool shares_work() const override { return false; }
  [[nodiscard]] Counts draw_shots(const Experiment& experiment, const std::vector<double>& x,
                                  RandomStream& random) const override;
  [[nodiscard]] bool can_run(const Experiment& experiment) const override;
  [[nodiscard]] Effort effort(const Experiment& experiment, double outcomes = 1) const override;
  [[nodiscard]] double longest_time(const Experiment& experiment) const override;
  [[nodiscard]] double spectrum_bytes() const override;
  [[nodiscard]] Scales scales(const Experiment& experiment,
                              const std::vector<double>& x) const override;
  [[nodiscard]] std::vector<std::size_t> parameters_of(const Experiment& experiment) const override;
  [[nodiscard]] std::vector<std::size_t> inseparable() const override;
  [[nodiscard]] std::optional<std::vector<Factor>> factorise(const Record& record) const override;
  [[nodiscard]] bool factors_are_complete() const override;
  [[nodiscard]] std::optional<Fringes> fringes(const Experiment& experiment,
                                               const std::vector<double>& x) const override;

  /// Refuses an experiment that is beyond every kernel, with the size that it would need.
  [[nodiscard]] const Kernel& kernel_for(const Experiment& experiment, double outcomes = 1) const;
  /// The forest kernel, if there is one that can run the experiment; else null.
  [[nodiscard]] const ForestKernel* forest_for(const Experiment& experiment) const;

 private:
  [[nodiscard]] const Kernel* cheapest(const Experiment& experiment, double outcomes) const;
  [[nodiscard]] Circuit circuit_for(const Experiment& experiment, const Outcomes& outcomes,
                                    bool rough) const;
  [[nodiscard]] std::vector<Term::Share> free_shares(const Term& term) const;

  System system_;
  Prior prior_;
  std::string only_;
  bool diagonal_;  // all terms are Z-type, so an inversion cancels without rounding error
  std::vector<double> strengths_;
  std::vector<std::unique_ptr<Kernel>> kernels_;
  const ForestKernel* forest_ = nullptr;
};

}  // namespace qhl
