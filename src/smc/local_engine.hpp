#pragma once

#include "local/local_search.hpp"
#include "smc/engine.hpp"

namespace qhl {

/// The algorithm for large devices: a LocalSearch finds the peak of the local likelihood, and the
/// particles are its Replicas, with equal weights. It fits anew whenever records have come in.
class LocalEngine : public Engine {
 public:
  explicit LocalEngine(Population& population) : population_(&population) {}

  bool advance() override;
  [[nodiscard]] bool calibrated() const override { return true; }

 private:
  void prepare(LocalState& state);
  void draw(LocalState& state);

  Population* population_;
  std::optional<Composite> composite_;
  std::optional<LocalSearch> search_;
};

}  // namespace qhl
