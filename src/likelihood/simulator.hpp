#pragma once

#include <memory>
#include <optional>

#include "likelihood/coin_tosses.hpp"
#include "likelihood/sensitivity.hpp"
#include "likelihood/subsystem.hpp"

namespace qhl {

inline const std::vector<std::string> kKernelNames = {
    "forest", "elimination", "diagonal", "dense", "chebyshev", "idle", "driven", "lindblad"};

/// The built-in trusted simulator. It lowers each experiment to a program for each set of qubits
/// that interact, runs that through the cheapest kernel, and puts the results together.
class Simulator : public Likelihood {
 public:
  /// `only` names the one kernel to use; empty for a free choice.
  explicit Simulator(Model model, const std::string& only = "");
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  [[nodiscard]] std::vector<Scan> compile_all(std::span<const Question> questions,
                                              Precision precision) const override;
  [[nodiscard]] bool shares_work() const override { return shares_work_; }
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

 private:
  /// Whether the experiment is run on the parts, and not on the whole.
  [[nodiscard]] bool splits(const Experiment& experiment) const;
  /// Those of which it measures some qubit.
  [[nodiscard]] std::vector<const Subsystem*> systems_for(const Experiment& experiment) const;
  /// Refuses a setting that is not one of the model's, or at which a formula goes wrong.
  void check(const Experiment& experiment) const;
  [[nodiscard]] double latent_nodes(const Subsystem& system, const Kernel& kernel,
                                    const Experiment& experiment) const;
  /// For questions that all split, or of which none does.
  [[nodiscard]] Circuit compile_together(std::span<const Question> questions,
                                         Precision precision) const;
  [[nodiscard]] std::vector<Scan> compile_signals(std::span<const Question> questions,
                                                  Precision precision) const;
  [[nodiscard]] std::vector<Task> whole_tasks(std::span<const Question> questions) const;
  /// `ranges` are those of the tasks' settings. It averages over all but the `shared` latents.
  [[nodiscard]] LatentCircuit compile_tasks(const Subsystem& system, std::vector<Task> tasks,
                                            const SymbolRanges& ranges, Precision precision) const;
  [[nodiscard]] std::optional<CoinTosses> coin_tosses(const Experiment& experiment) const;

  Model model_;
  Subsystem whole_;
  std::vector<std::unique_ptr<Subsystem>> parts_;  // empty if the whole is the only one
  std::vector<std::size_t> shared_latents_;        // that act on several parts
  LatentAverage average_;
  Sensitivity sensitivity_;
  bool shares_work_;
};

}  // namespace qhl
