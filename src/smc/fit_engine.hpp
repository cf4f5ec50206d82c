#pragma once

#include "search/landscape.hpp"
#include "smc/bridge.hpp"
#include "smc/metropolis_engine.hpp"

namespace qhl {

/// Whether a FitEngine searches these records, which are in order of time.
[[nodiscard]] bool suits_a_search(const Likelihood& likelihood, const Prior& prior,
                                  std::span<const Record> records,
                                  const std::vector<double>& typical);

/// The default algorithm for recorded data: a Search finds the peaks, and the particles are
/// tempered from a mixture on those to the exact posterior. Where the mixture fits badly, the
/// particles teach a better one, and all is done again until two rounds give the same evidence.
///
/// What a search cannot do better is left to a MetropolisEngine, and the state then has no `fit`.
class FitEngine : public Engine {
 public:
  explicit FitEngine(Population& population) : population_(&population), fallback_(population) {}

  bool advance() override;
  [[nodiscard]] bool calibrated() const override { return true; }

 private:
  [[nodiscard]] FitState& fit() const { return population_->state.fit.value(); }
  [[nodiscard]] Round& round() const { return fit().round.value(); }
  void prepare();
  bool search();
  void begin_round(std::vector<Component> start);
  bool sample();
  void raise_power(const Bridge& bridge);
  [[nodiscard]] bool judge_round(const Bridge& bridge);
  void learn_shapes();
  void finish();
  void hand_over();

  Population* population_;
  MetropolisEngine fallback_;
  std::optional<Space> space_;
  std::optional<Landscape> landscape_;
  std::optional<LogLikelihood> log_likelihood_;
};

}  // namespace qhl
