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
  void update();
  void resample_and_move();
  void resample_and_move_jointly();
  void weigh_by_history(double power);
  void note_move(const MoveReport& report);

  Population* population_;
  History history_;
};

}  // namespace qhl
