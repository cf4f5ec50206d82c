#include "smc/sampler.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/tempering.hpp"

namespace qhl {

Sampler::Sampler(Setup setup, const Communicator& ranks)
    : setup_(std::move(setup)),
      cloud_(ranks, setup_.smc.particles, setup_.model->prior.size()),
      history_(likelihood(), records_),
      spectra_(likelihood().spectrum_bytes(), cloud_.blocks()) {
  draw_prior();
}

void Sampler::draw_prior() {
  const Prior& prior = setup_.model->prior;
  cloud_.draw_from(prior, key_for(Purpose::prior));
  spectra_.forget();
  state_.moments = qhl::moments(cloud_, prior.draw(key_for(Purpose::prior)));
}

void Sampler::start_over() {
  ++state_.stages;
  state_.exponents = {.ceiling = 0.5};
  state_.tuning = {};
  state_.fresh_share = 1;
  state_.log_evidence = state_.evidence_variance = 0;
  draw_prior();
}

Cloud& Sampler::restore(SamplerState state, std::vector<Record> records) {
  state_ = std::move(state);
  records_ = std::move(records);
  history_ = History(likelihood(), records_);
  spectra_.forget();
  return cloud_;
}

bool Sampler::pending() const { return state_.exponents.begin < records_.size(); }

double Sampler::evidence_error() const {
  if (state_.stages == 0) return 0;
  const double latest =
      1 / state_.moments.effective_sample_size - 1 / static_cast<double>(cloud_.total());
  return std::sqrt(state_.evidence_variance + std::max(0.0, latest));
}

Batch Sampler::batch(std::size_t block) {
  return {cloud_.block(block), cloud_.count(block), spectra_.of(block)};
}

// Records are tempered together as long as their times are too short to put many fringes across
// the cloud. Well-measured curves may have a few; single shots may not.
std::size_t Sampler::batch_end() const {
  std::size_t end = state_.exponents.begin + 1;
  if (!metropolis()) return end;
  const std::vector<double> deviation = state_.moments.deviation();
  const double first = records()[end - 1].experiment.time;
  for (; end < records_.size(); ++end) {
    const Experiment& next = records()[end].experiment;
    const std::vector<double> strengths = likelihood().scales(next, state_.moments.mean).strengths;
    double width = 0;
    for (std::size_t p = 0; p < strengths.size(); ++p)
      width = std::max(width, deviation[p] * strengths[p]);
    const double fringes = std::min(10.0, 0.3 * std::sqrt(static_cast<double>(next.shots)));
    if (next.time * width > fringes && (next.time > 1.05 * first || next.time < first)) break;
  }
  return end;
}

void Sampler::advance() {
  Exponents& exponents = state_.exponents;
  if (exponents.begin == exponents.end) exponents.end = batch_end();
  // The paper's algorithm, which is for single shots, never tempers.
  const bool direct = !metropolis() && records()[exponents.begin].experiment.shots == 1;
  direct ? update_directly() : update_tempered();

  const double floor = setup_.smc.threshold * fresh_size();
  const bool partial = exponents.begin < exponents.end;
  if (partial || state_.moments.effective_sample_size < floor) resample_and_move();
  if (!pending() && exponents.ceiling < 1) exponents = {0, records_.size(), exponents.ceiling, 1};
  ++state_.stages;
}

void Sampler::charge(double calls_per_record, std::size_t begin, std::size_t end) {
  for (std::size_t r = begin; r < end; ++r) {
    state_.simulator_calls += calls_per_record;
    state_.simulator_time += calls_per_record * records()[r].experiment.time;
  }
}

void Sampler::apply(const Reweighting& update, double log_scale, double power) {
  state_.moments = update.moments;
  state_.log_evidence += std::log(update.normalisation) + log_scale;
  Exponents& exponents = state_.exponents;
  const bool whole = power >= exponents.ceiling - exponents.current;
  const bool complete = whole || (!metropolis() && state_.partial_stages + 1 == kMostLiuWestStages);
  state_.partial_stages = complete ? 0 : state_.partial_stages + 1;
  if (complete && !whole) ++state_.underused;
  exponents.current = complete ? 0 : exponents.current + power;
  if (complete) exponents.begin = exponents.end;
}

void Sampler::update_directly() {
  const auto use = [&](const BlockFunction& likelihood) {
    const auto update = reweight(cloud_, likelihood, state_.moments.mean, spare_weights_);
    if (update) apply(*update, 0, 1);
    return update.has_value();
  };
  if (!setup_.likelihood.exact()) return estimate(use);
  const std::size_t record = state_.exponents.begin;
  const Circuit circuit =
      likelihood().compile(records_[record].experiment, outcomes_of(records_[record].counts));
  if (!use([&](std::size_t b, double* row) { circuit(batch(b), {row}); })) report_impossible();
  charge(static_cast<double>(cloud_.total()), record, record + 1);
}

// Every Liu-West move smears the modes of the posterior, and many in a row let one mode take over
// at random. So those stages are few and large.
double Sampler::tempering_floor() const {
  const double usual = 0.7 * std::clamp(setup_.smc.threshold, 0.2, 0.5) * fresh_size();
  const auto free = static_cast<double>(setup_.model->prior.free().size());
  return metropolis() ? usual : std::min(usual, std::max(0.02 * fresh_size(), 50 * free));
}

void Sampler::update_tempered() {
  const Exponents exponents = state_.exponents;
  const auto use = [&](const BlockFunction& log_likelihood) {
    Rows values(cloud_.weights().size());
    for (std::size_t b = 0; b < cloud_.blocks(); ++b) log_likelihood(b, &values[b * kBlock]);
    const Tempering tempering(cloud_, values);
    if (!tempering.possible()) return false;
    const double floor = tempering_floor();
    const double power = tempering.largest_power(exponents.ceiling - exponents.current, floor);
    const auto factors = [&](std::size_t b, double* row) { tempering.factors(b, power, row); };
    apply(reweight(cloud_, factors, state_.moments.mean, spare_weights_).value(),
          power * tempering.peak(), power);
    return true;
  };
  if (!setup_.likelihood.exact()) return estimate(use);
  const LogLikelihood& incoming = history_.incoming(exponents);
  const bool possible = use([&](std::size_t b, double* row) { incoming.add(batch(b), row); });
  if (!possible) report_impossible();
  charge(static_cast<double>(cloud_.total()), exponents.begin, exponents.end);
}

// Hands `use` estimates of the likelihood of a single shot, or of the log-likelihood of several,
// with more and more shots until enough are not zero. A handful of survivors is as bad as none:
// their covariance is singular, and no move would leave their plane again.
void Sampler::estimate(const std::function<bool(const BlockFunction&)>& use) {
  const std::size_t index = state_.exponents.begin;
  const Record& record = records()[index];
  const bool single = record.experiment.shots == 1;
  const double size_before = state_.moments.effective_sample_size;
  const double evidence_before = state_.log_evidence;
  const std::uint64_t fewest = std::min(10 * setup_.model->prior.free().size(), cloud_.total() / 8);
  Rows probabilities(record.counts.size() * kBlock);
  Rows estimates(cloud_.weights().size());
  Rows variances(estimates.size());
  for (std::uint64_t effort = 1; static_cast<double>(effort) <= kMostEffort; effort *= 2) {
    Estimator estimator(record, setup_.likelihood, setup_.sources, static_cast<double>(effort));
    const RandomKey key = key_for(Purpose::estimate).child(effort);
    std::array<std::uint64_t, 2> tally{};  // shots, and particles whose estimate is not zero
    cloud_.ranks().agree([&] {             // an outside simulator may fail on one rank
      for (std::size_t b = 0; b < cloud_.blocks(); ++b) {
        double* row = &estimates[b * kBlock];
        std::fill_n(row, kBlock, 0.0);
        tally[0] += estimator.estimate(batch(b), key, cloud_.global_block(b),
                                       single ? row : probabilities.data(), &variances[b * kBlock]);
        std::fill(&variances[b * kBlock] + cloud_.count(b), &variances[b * kBlock] + kBlock, 0.0);
        if (!single) add_log_counts(record.counts, 1, probabilities.data(), row);
        const double zero = single ? 0 : -HUGE_VAL;
        tally[1] += std::count_if(row, row + cloud_.count(b), [&](double x) { return x > zero; });
      }
    });
    cloud_.ranks().sum(std::span(tally));
    const bool enough = tally[1] >= fewest || static_cast<double>(effort) == kMostEffort;
    const bool used = enough && use([&](std::size_t b, double* row) {
                        std::copy_n(&estimates[b * kBlock], kBlock, row);
                      });
    charge(static_cast<double>(tally[0]), index, index + 1);
    if (!used) {
      ++state_.redraws;
      continue;
    }
    // The condition is sqrt(sum of eta^2) << sqrt(N_ess) sum of w L. With several shots eta is
    // relative to L, and the new weights supply the factor L / sum of w L.
    std::vector<ExactSum> noise(1);
    for (std::size_t b = 0; b < cloud_.blocks(); ++b) {
      noise[0].add(single ? sum_row(&variances[b * kBlock])
                          : rows::dot(cloud_.weights(b), &variances[b * kBlock]));
    }
    const double total = cloud_.ranks().sum(std::move(noise))[0];
    state_.stability =
        single ? std::sqrt(total / size_before) / std::exp(state_.log_evidence - evidence_before)
               : std::sqrt(total * static_cast<double>(cloud_.total()) / size_before);
    return;
  }
  report_impossible();
}

void Sampler::report_impossible() {
  std::size_t index = state_.exponents.begin;
  std::string outcome = records()[index].counts.begin()->first;
  bool found = !setup_.likelihood.exact();
  for (std::size_t r = index; r < state_.exponents.end && !found; ++r) {
    const Outcomes outcomes = outcomes_of(records()[r].counts);
    const Circuit circuit = likelihood().compile(records()[r].experiment, outcomes);
    const std::vector<double> chances =
        expectation(cloud_, outcomes.size(), [&](std::size_t b, double* out) {
          std::fill_n(out, outcomes.size() * kBlock, 0.0);
          circuit(batch(b), {out});
        });
    const auto zero = std::find(chances.begin(), chances.end(), 0.0);
    found = zero != chances.end();
    if (found) std::tie(index, outcome) = std::pair(r, outcomes[zero - chances.begin()]);
  }
  const Record& record = records()[index];
  const std::string why = setup_.likelihood.exact()
                              ? "has probability zero under every hypothesis"
                              : fmt::format(
                                    "has an estimated likelihood of zero for every particle, even "
                                    "with {} times the samples",
                                    kMostEffort);
  fail(Fault::impossible_data,
       "{}: the outcome {} at time {} {}. If the device is noisy, add a noise model, such as "
       "noise.readout_0to1 and noise.readout_1to0; otherwise the Hamiltonian lacks a term",
       record.origin, quote(outcome), record.experiment.time, why);
}

}  // namespace qhl
