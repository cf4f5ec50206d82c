#include "smc/sampler.hpp"

#include <algorithm>

#include "smc/fit_engine.hpp"
#include "smc/liu_west_engine.hpp"
#include "smc/local_engine.hpp"
#include "smc/metropolis_engine.hpp"
#include "smc/tracking_engine.hpp"

namespace qhl {
namespace {

// Moves that did so small a share of their work left the particles nearly copies of each other.
constexpr double kLeastMixing = 0.02;

std::unique_ptr<Engine> engine_for(Population& population) {
  if (population.setup.likelihood.local) return std::make_unique<LocalEngine>(population);
  if (population.setup.smc.tracks()) return std::make_unique<TrackingEngine>(population);
  if (population.setup.smc.move == SmcOptions::Move::liu_west)
    return std::make_unique<LiuWestEngine>(population);
  if (population.setup.recorded) return std::make_unique<FitEngine>(population);
  return std::make_unique<MetropolisEngine>(population);
}

}  // namespace

Sampler::Sampler(SamplerSetup setup, const Communicator& ranks)
    : population_(std::move(setup), ranks), engine_(engine_for(population_)) {}

bool Sampler::advance() {
  population_.begin_step();
  if (!engine_->advance()) return false;
  ++population_.state.stages;
  return true;
}

void Sampler::start_over() {
  SamplerState& state = population_.state;
  ++state.stages;
  state.exponents = {.ceiling = 0.5};
  state.tuning = {};
  state.fit.reset();
  state.fresh_share = 1;
  state.log_evidence = state.evidence_variance = 0;
  population_.draw_prior();
}

Cloud& Sampler::restore(SamplerState state, std::vector<Record> records) {
  population_.state = std::move(state);
  population_.records = std::move(records);
  population_.forget_spectra();
  population_.drop_notes();
  engine_ = engine_for(population_);
  return population_.cloud;
}

Cloud& Sampler::restore_notes(std::size_t rows) {
  population_.keep_notes(rows);
  return population_.notes.value();
}

Doubt Sampler::doubt() const {
  if (pending()) return Doubt::unfinished;
  if (const std::optional<LocalState>& local = state().local)
    return local->doubt.empty() ? Doubt::none : Doubt::local;
  if (const std::optional<FitState>& fit = state().fit) {
    if (!fit->search_agreed) return fit->search.crowded ? Doubt::crowded : Doubt::search;
    if (!fit->sampling_agreed) return Doubt::evidence;
  }
  return state().worst_mixing < kLeastMixing ? Doubt::mixing : Doubt::none;
}

std::vector<Mode> Sampler::modes(RandomKey key) const {
  if (local()) return {{1, moments().mean, moments().deviation()}};
  if (const std::optional<FitState>& fit = state().fit; fit && !fit->modes.empty())
    return fit->modes;
  return modes_of(cloud(), population_.prior(), key);
}

Cloud Sampler::cloud_ahead() const {
  return qhl::cloud_ahead(cloud(), population_.prior(), population_.setup.smc.drift, records(),
                          population_.key_for(Purpose::drift).child(Purpose::design));
}

double Sampler::evidence_error() const {
  if (state().stages == 0) return 0;
  const double latest =
      1 / moments().effective_sample_size - 1 / static_cast<double>(cloud().total());
  return std::sqrt(state().evidence_variance + std::max(0.0, latest));
}

}  // namespace qhl
