// The part of Sampler that resamples and moves.
#include <algorithm>

#include "smc/resampling.hpp"
#include "smc/sampler.hpp"
#include "smc/tempering.hpp"

namespace qhl {

void Sampler::resample_cloud() {
  state_.evidence_variance +=
      1 / state_.moments.effective_sample_size - 1 / static_cast<double>(cloud_.total());
  ++state_.resamplings;
  spectra_.forget();
  resample(cloud_, key_for(Purpose::resample), spare_particles_);
}

Shape Sampler::shape() const {
  return {state_.moments.mean, covariance(cloud_, state_.moments.mean, setup_.model->prior.free())};
}

Draws Sampler::pool() const {
  return draw_stratified(cloud_, subsample_size(cloud_, 256),
                         key_for(Purpose::move).child(Purpose::prior));
}

void Sampler::resample_and_move() {
  const Prior& prior = setup_.model->prior;
  const RandomKey key = key_for(Purpose::move);
  state_.fresh_share = 1;
  if (!metropolis()) {
    const Shape before = shape();
    resample_cloud();
    state_.moments = move_liu_west(cloud_, prior, before, setup_.smc.a, key);
  } else if (const auto factors = prior.independent()
                                      ? history_.factors(state_.exponents, prior.size())
                                      : std::nullopt) {
    resample_cloud();
    note_move(move_separately(cloud_, prior, *factors, state_.moments.variance, pool(), key));
  } else {
    resample_and_move_jointly();
  }
}

// Single shots leave a rugged posterior, whose small modes may hold the truth and yet get no
// particle. So the particles are resampled and moved under a lower power of the likelihood, which
// favours small modes, and the weights then make up the difference. For a normal posterior that
// costs a sixth of the effective sample size, in any dimension.
void Sampler::resample_and_move_jointly() {
  const Prior& prior = setup_.model->prior;
  const std::size_t d = prior.free().size();
  const bool few_shots = records()[state_.exponents.end - 1].experiment.shots <= 10;
  const double held_back =
      few_shots && state_.exponents.ceiling == 1 ? std::min(0.25, 0.6 / std::sqrt(d)) : 0;
  if (held_back > 0) weigh_by_history(-held_back);
  const Shape before = shape();
  resample_cloud();
  Exponents flattened = state_.exponents;
  flattened.current *= 1 - held_back;
  flattened.ceiling *= 1 - held_back;
  // No step size crosses a rugged posterior quickly. Its modes are weighed by the weights, and the
  // next move is near, so a short one that parts the copies does as well.
  const std::uint64_t most_steps = few_shots ? 8 + d : 20 + 4 * d;
  note_move(move_jointly(cloud_, {&prior, &history_.tempered(flattened), most_steps}, before,
                         pool(), state_.tuning, key_for(Purpose::move)));
  if (held_back > 0) weigh_by_history(held_back);
  state_.fresh_share = state_.moments.effective_sample_size / static_cast<double>(cloud_.total());
}

// Multiplies the weights by the tempered likelihood of all records to the given power.
void Sampler::weigh_by_history(double power) {
  Rows logs(cloud_.weights().size());
  const LogLikelihood& tempered = history_.tempered(state_.exponents);
  for (std::size_t b = 0; b < cloud_.blocks(); ++b) tempered.add(batch(b), &logs[b * kBlock]);
  for (double& value : logs) value = value > -HUGE_VAL ? power * value : value;
  const Tempering tempering(cloud_, logs);
  const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, 1, row); };
  const Reweighting update = reweight(cloud_, factors, state_.moments.mean, spare_weights_).value();
  state_.moments = update.moments;
  state_.log_evidence += std::log(update.normalisation) + tempering.peak();
  charge(static_cast<double>(cloud_.total()), 0, state_.exponents.end);
}

void Sampler::note_move(const MoveReport& report) {
  charge(static_cast<double>(cloud_.total() * report.evaluations), 0, state_.exponents.end);
  state_.narrowest = report.narrowest;
  state_.worst_mixing = std::min(report.mixing, state_.worst_mixing + 0.25 * report.mixing);
  state_.moments = qhl::moments(cloud_, state_.moments.mean);
}

}  // namespace qhl
