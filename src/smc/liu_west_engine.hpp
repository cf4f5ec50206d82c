#pragma once

#include "smc/engine.hpp"

namespace qhl {

/// The paper's algorithm: one record at a time, with exact or estimated likelihoods, and Liu-West
/// moves. It never looks at a record again, so each costs the same.
class LiuWestEngine : public Engine {
 public:
  explicit LiuWestEngine(Population& population)
      : population_(&population), history_(population.likelihood(), population.records) {}

  bool advance() override;
  [[nodiscard]] bool calibrated() const override { return false; }

 private:
  bool weigh_by_shot(const BlockFunction& likelihood);
  bool temper_by_counts(const BlockFunction& log_likelihood);
  void update_exactly(bool single);
  void resample_and_move();

  Population* population_;
  History history_;
};

}  // namespace qhl
