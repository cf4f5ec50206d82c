#include "smc/population.hpp"

#include <algorithm>
#include <utility>

#include "base/error.hpp"
#include "smc/resampling.hpp"
#include "smc/tempering.hpp"

namespace qhl {

Population::Population(SamplerSetup given, const Communicator& ranks)
    : setup(std::move(given)),
      cloud(ranks, setup.smc.particles, prior().size()),
      spectra_(likelihood().spectrum_bytes(), cloud.blocks()) {
  draw_prior();
}

// It lies below the threshold, so that a record which would only just call for a resampling takes
// one stage and not two. Thresholds near 0 or 1 would make the stages reckless or countless.
double Population::tempering_floor() const {
  return 0.7 * std::clamp(setup.smc.threshold, 0.2, 0.5) * fresh_size();
}

bool Population::needs_resampling() const {
  return state.exponents.begin < state.exponents.end ||
         state.moments.effective_sample_size < setup.smc.threshold * fresh_size();
}

Shape Population::shape() const {
  return {state.moments.mean, covariance(cloud, state.moments.mean, prior().free())};
}

Batch Population::batch(std::size_t block) {
  return {cloud.block(block), cloud.count(block), spectra_.of(block)};
}

void Population::keep_notes(std::size_t rows) {
  if (!notes) notes.emplace(cloud.ranks(), cloud.total(), rows);
  if (notes->dimension() != rows)
    refuse("the saved run is damaged: its notes do not match its state");
}

bool Population::pass(const std::function<void(std::size_t)>& work) {
  bool paused = false;
  cloud.ranks().agree([&] {
    for (std::size_t b = 0; b < cloud.blocks() && !paused; ++b) {
      if (std::exchange(*notes_of(b, 0), 1) != 0) continue;
      work(b);
      paused = step_clock_.seconds() >= setup.step_seconds;
    }
  });
  if (cloud.ranks().max(paused ? 1 : 0) > 0) return false;
  for (std::size_t b = 0; b < cloud.blocks(); ++b) *notes_of(b, 0) = 0;
  return true;
}

void Population::draw_prior() {
  cloud.draw_from(prior(), key_for(Purpose::prior));
  spectra_.forget();
  state.moments = moments(cloud, prior().draw(key_for(Purpose::prior)));
}

bool Population::weigh(const BlockFunction& factors, double log_scale) {
  const auto update = reweight(cloud, factors, state.moments.mean, spare_weights_);
  if (!update) return false;
  state.moments = update->moments;
  state.log_evidence += std::log(update->normalisation) + log_scale;
  return true;
}

bool Population::temper(const BlockFunction& log_likelihood, double floor) {
  Rows values(cloud.weights().size());
  for (std::size_t b = 0; b < cloud.blocks(); ++b) log_likelihood(b, &values[b * kBlock]);
  const Tempering tempering(cloud, values);
  if (!tempering.possible()) return false;
  const double missing = state.exponents.ceiling - state.exponents.current;
  const double power = tempering.largest_power(missing, floor);
  const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, power, row); };
  if (!weigh(factors, power * tempering.peak())) return false;
  state.exponents.current += power;
  ++state.partial_stages;
  if (power >= missing) complete_records();
  return true;
}

void Population::complete_records() {
  state.exponents.begin = state.exponents.end;
  state.exponents.current = 0;
  state.partial_stages = 0;
}

void Population::resample() {
  state.evidence_variance +=
      1 / state.moments.effective_sample_size - 1 / static_cast<double>(cloud.total());
  ++state.resamplings;
  spectra_.forget();
  // The same weights and key choose the same survivors.
  if (notes) {
    notes->weights() = cloud.weights();
    Rows spare;
    qhl::resample(*notes, key_for(Purpose::resample), spare);
  }
  qhl::resample(cloud, key_for(Purpose::resample), spare_particles_);
}

void Population::charge(double calls_per_record, std::size_t begin, std::size_t end) {
  for (std::size_t r = begin; r < end; ++r) {
    state.simulator_calls += calls_per_record;
    state.simulator_time += calls_per_record * records[r].experiment.time;
  }
}

}  // namespace qhl
