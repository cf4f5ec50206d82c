#include "smc/sampler.hpp"

#include <algorithm>

#include "smc/liu_west_engine.hpp"
#include "smc/metropolis_engine.hpp"

namespace qhl {
namespace {

std::unique_ptr<Engine> engine_for(Population& population) {
  if (population.setup.smc.move == SmcOptions::Move::liu_west)
    return std::make_unique<LiuWestEngine>(population);
  return std::make_unique<MetropolisEngine>(population);
}

}  // namespace

Sampler::Sampler(SamplerSetup setup, const Communicator& ranks)
    : population_(std::move(setup), ranks), engine_(engine_for(population_)) {}

void Sampler::advance() {
  engine_->advance();
  ++population_.state.stages;
}

void Sampler::start_over() {
  SamplerState& state = population_.state;
  ++state.stages;
  state.exponents = {.ceiling = 0.5};
  state.tuning = {};
  state.fresh_share = 1;
  state.log_evidence = state.evidence_variance = 0;
  population_.draw_prior();
}

Cloud& Sampler::restore(SamplerState state, std::vector<Record> records) {
  population_.state = std::move(state);
  population_.records = std::move(records);
  population_.forget_spectra();
  engine_ = engine_for(population_);
  return population_.cloud;
}

double Sampler::evidence_error() const {
  if (state().stages == 0) return 0;
  const double latest =
      1 / moments().effective_sample_size - 1 / static_cast<double>(cloud().total());
  return std::sqrt(state().evidence_variance + std::max(0.0, latest));
}

}  // namespace qhl
