#pragma once

#include "local/regions.hpp"

namespace qhl {

/// Finds the peak of the local posterior. In each generation a few starts from the prior climb
/// through the stages while the patches grow, and the best region of each goes into one fit. It
/// ends when three starts have found each of that fit's values, or when its generations are spent.
class LocalSearch {
 public:
  /// Goes on from `state`, which like the composite must outlive it.
  LocalSearch(Composite& composite, LocalState& state, RandomKey key);

  /// Takes up the composite's records: from the prior, or else from the state's best point.
  void begin(bool from_prior);
  /// One step, until the state's is `draw`. If it is abandoned, the state is as before. Collective.
  void advance();
  /// At the best point. Collective.
  [[nodiscard]] const Curvature& at_best() { return curvature(state_->best); }

 private:
  using Step = LocalState::Step;
  [[nodiscard]] RandomKey key() const;
  const Curvature& curvature(const Position& point);
  [[nodiscard]] std::vector<Appraisal> appraised(std::vector<Position> points);
  [[nodiscard]] const Ascender& leader();
  void start_generation();
  void start_climbing(Step step, std::vector<Ascender> ascenders);
  void adopt(std::vector<PatchPlan> plans);
  void climb();
  void next_stage();
  void fuse();
  void verify();
  void judge();
  [[nodiscard]] std::vector<std::size_t> ambiguous(std::span<const double> deviations);

  Composite* composite_;
  LocalState* state_;
  RandomKey key_;
  std::vector<std::unique_ptr<Curvature>> known_;  // under the present stage and plans
};

}  // namespace qhl
