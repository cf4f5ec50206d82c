#pragma once

#include "smc/engine.hpp"

namespace qhl {

/// The default algorithm: records are tempered in, and Metropolis moves under the likelihood of
/// all records keep the particles on the exact posterior. It needs exact likelihoods.
class MetropolisEngine : public Engine {
 public:
  explicit MetropolisEngine(Population& population)
      : population_(&population), history_(population.likelihood(), population.records) {}

  bool advance() override;
  [[nodiscard]] bool calibrated() const override { return true; }

 private:
  [[nodiscard]] std::size_t batch_end() const;
  [[nodiscard]] Draws pool() const;
  [[nodiscard]] bool few_shots() const;
  [[nodiscard]] std::optional<std::vector<std::vector<Factor>>> factors();
  [[noreturn]] void give_up();
  // These return false, or nothing, where they have paused.
  [[nodiscard]] std::optional<Rows> evaluate(const LogLikelihood& log_likelihood);
  [[nodiscard]] bool update();
  [[nodiscard]] bool resample_and_move(StageProgress& stage);
  [[nodiscard]] std::optional<MoveReport> move_all_at_once(StageProgress& stage);
  [[nodiscard]] bool hold_back(double share);
  void give_back(double share);
  void weigh_by(Rows logs, double power);
  void note_move(const MoveReport& report);

  Population* population_;
  History history_;
};

}  // namespace qhl
