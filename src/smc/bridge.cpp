#include "smc/bridge.hpp"

#include <algorithm>
#include <numbers>

#include "smc/block_arithmetic.hpp"
#include "smc/step_tuning.hpp"

namespace qhl {
namespace {

// Draws are far cheaper than likelihoods, so one that falls outside the prior is made again. A
// chain that is watched only while it is inside stays reversible, so the same goes for moves.
constexpr std::uint64_t kMostDraws = 256;
constexpr std::uint64_t kMostMoveDraws = 32;
// Enough to know the evidence's error to an eighth.
constexpr std::size_t kSamplingIslands = 32;
constexpr double kLocalAcceptance = 0.3;
// At 1, a local step would forget its particle, as the other kind of step does.
constexpr double kLargestLocalStep = 0.99;
// Of the steps, for the kind that does worse.
constexpr double kLeastShareOfSteps = 0.1;

}  // namespace

Bridge::Bridge(Population& population, const Space& space, const LogLikelihood& log_likelihood,
               Round& round)
    : population_(&population),
      space_(&space),
      log_likelihood_(&log_likelihood),
      round_(&round),
      start_(round.start),
      log_normaliser_(space.prior().log_normaliser() -
                      static_cast<double>(space.mirrors().size()) * std::numbers::ln2) {
  population.keep_notes(kNoteCount);
}

void Bridge::put(const Position& position, double* particle) const {
  const std::vector<double> x = space_->hypothesis(position);
  for (std::size_t p = 0; p < x.size(); ++p) particle[p * kBlock] = x[p];
}

void Bridge::pad(std::size_t b, double* block) const {
  const std::size_t count = population_->cloud.count(b);
  for (double* row = block; row < block + population_->cloud.dimension() * kBlock; row += kBlock)
    std::fill(row + count, row + kBlock, row[count - 1]);
}

Row Bridge::log_prior(const double* block, const Rows& positions) const {
  Row row;
  space_->prior().log_density(block, row.data());
  for (double& value : row) value -= log_normaliser_;
  for (std::size_t k = 0; k < space_->size(); ++k) {
    for (std::size_t i = 0; (*space_)[k].logarithmic && i < kBlock; ++i)
      row[i] += positions[k * kBlock + i];
  }
  return row;
}

void Bridge::evaluate_posterior(std::size_t b, const double* block, const Rows& positions,
                                double* out) {
  std::ranges::copy(log_prior(block, positions), out);
  Spectra spectra;
  log_likelihood_->add({block, population_->cloud.count(b), &spectra}, out);
}

// Drawing again multiplies the density inside the prior by the mean number of attempts.
void Bridge::evaluate_start(const double* block, const Rows& positions, double* out) {
  const Row peaks = start_.log_density(positions.data(), shares_);
  const Row prior = log_prior(block, positions);
  for (std::size_t i = 0; i < kBlock; ++i) {
    const double top = std::max(peaks[i], prior[i]);
    out[i] =
        top + std::log((1 - round_->prior_share) * round_->attempts * std::exp(peaks[i] - top) +
                       round_->prior_share * std::exp(prior[i] - top));
  }
}

// The particles are dealt to the prior and the components in proportion, in order. The first
// attempt is stratified in that way, and any further one picks its component at random.
void Bridge::draw_block(std::size_t b) {
  Cloud& cloud = population_->cloud;
  const RandomKey key = population_->key_for(Purpose::prior);
  double* attempts = population_->notes_of(b, kTally);
  std::array<bool, kBlock> lost{};
  for (std::size_t i = 0; i < cloud.count(b); ++i) {
    const std::uint64_t index = cloud.global_block(b) * kBlock + i;
    RandomStream random(key, index);
    double fraction =
        (static_cast<double>(index) + random.uniform()) / static_cast<double>(cloud.total());
    fraction /= 1 - round_->prior_share;
    Position position(space_->size(), NAN);
    std::uint64_t made = 0;
    for (; fraction < 1 && made < kMostDraws && !space_->inside(position); ++made) {
      start_.step(start_.component_at(fraction), 1, random, position);
      fraction = random.uniform();
    }
    if (!space_->inside(position)) {
      lost.at(i) = made > 0;
      position = space_->draw(key.child(index));
    }
    put(position, cloud.block(b) + i);
    attempts[i] = static_cast<double>(made);
    population_->notes_of(b, kIsland)[i] = static_cast<double>(index % kSamplingIslands);
  }
  pad(b, cloud.block(b));
  Rows positions;
  positions_of(*space_, cloud.block(b), positions);
  double* posterior = population_->notes_of(b, kPosterior);
  evaluate_posterior(b, cloud.block(b), positions, posterior);
  for (std::size_t i = 0; i < kBlock; ++i) posterior[i] = lost.at(i) ? -HUGE_VAL : posterior[i];
}

bool Bridge::draw() {
  Cloud& cloud = population_->cloud;
  cloud.equalise_weights();
  if (!population_->pass([&](std::size_t b) { draw_block(b); })) return false;
  const std::vector<double> means = expectation(cloud, 2, [&](std::size_t b, double* out) {
    std::copy_n(population_->notes_of(b, kTally), kBlock, out);
    for (std::size_t i = 0; i < kBlock; ++i) out[kBlock + i] = out[i] > 0 ? 1 : 0;
  });
  round_->attempts = means[1] > 0 ? means[0] / means[1] : 1;
  Rows positions;
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    positions_of(*space_, cloud.block(b), positions);
    evaluate_start(cloud.block(b), positions, population_->notes_of(b, kStart));
  }
  return true;
}

Rows Bridge::log_ratios() const {
  Rows ratios(population_->cloud.weights().size());
  for (std::size_t j = 0; j < ratios.size(); ++j) {
    ratios[j] = population_->notes_of(j / kBlock, kPosterior)[j % kBlock] -
                population_->notes_of(j / kBlock, kStart)[j % kBlock];
  }
  return ratios;
}

// Both kinds of proposal are reversible under the shapes: a local one first picks a component by
// its share of the density. So the acceptance weighs the target against the shapes alone.
void Bridge::move_block(std::size_t b, const StudentMixture& shapes) {
  Cloud& cloud = population_->cloud;
  double* block = cloud.block(b);
  Rows positions;
  positions_of(*space_, block, positions);
  const Row before = shapes.log_density(positions.data(), shares_);
  Rows proposal(block, block + cloud.dimension() * kBlock);
  double* independent = population_->notes_of(b, kKind);
  Row thresholds;
  const RandomKey key = population_->key_for(Purpose::move);
  Position position(space_->size());
  for (std::size_t i = 0; i < cloud.count(b); ++i) {
    RandomStream random(key, cloud.global_block(b) * kBlock + i);
    thresholds[i] = HUGE_VAL;
    independent[i] = random.uniform() < round_->moves.independent ? 1 : 0;
    std::size_t k = 0;
    for (double rest = random.uniform();
         k + 1 < shapes.size() && (rest -= shares_[k * kBlock + i]) > 0;)
      ++k;
    for (std::size_t j = 0; j < position.size(); ++j) position[j] = positions[j * kBlock + i];
    for (std::uint64_t made = 0; made < kMostMoveDraws && thresholds[i] == HUGE_VAL; ++made) {
      if (independent[i] > 0) k = shapes.component_at(random.uniform());
      shapes.step(k, independent[i] > 0 ? 1 : round_->moves.size, random, position);
      if (!space_->inside(position)) continue;
      put(position, &proposal[i]);
      thresholds[i] = std::log(random.uniform());
    }
  }
  pad(b, proposal.data());
  positions_of(*space_, proposal.data(), positions);
  const Row after = shapes.log_density(positions.data(), shares_);
  std::array<Row, 2> proposed;
  evaluate_posterior(b, proposal.data(), positions, proposed[0].data());
  evaluate_start(proposal.data(), positions, proposed[1].data());
  double* posterior = population_->notes_of(b, kPosterior);
  double* start = population_->notes_of(b, kStart);
  double* accepted = population_->notes_of(b, kTally);
  std::fill_n(accepted, kBlock, 0.0);
  for (std::size_t i = 0; i < cloud.count(b); ++i) {
    const double ratio = round_->power * (proposed[0][i] - posterior[i]) +
                         (1 - round_->power) * (proposed[1][i] - start[i]) + before[i] - after[i];
    accepted[i] = ratio > thresholds[i] ? 1 : 0;
  }
  take_accepted(accepted, proposed[0].data(), posterior);
  take_accepted(accepted, proposed[1].data(), start);
  for (std::size_t p = 0; p < cloud.dimension(); ++p)
    take_accepted(accepted, &proposal[p * kBlock], block + p * kBlock);
  pad(b, block);
}

bool Bridge::move() {
  const StudentMixture shapes(round_->shapes);
  if (!population_->pass([&](std::size_t b) { move_block(b, shapes); })) return false;
  const std::vector<double> means =
      expectation(population_->cloud, 2, [&](std::size_t b, double* out) {
        const double* accepted = population_->notes_of(b, kTally);
        const double* independent = population_->notes_of(b, kKind);
        for (std::size_t i = 0; i < kBlock; ++i) {
          out[i] = accepted[i] * independent[i];
          out[kBlock + i] = accepted[i] - out[i];
        }
      });
  MixtureMoves& moves = round_->moves;
  const double renewal = 1 - std::sqrt(1 - moves.size * moves.size);
  moves.mixing += folds_of_renewal(means[0] + means[1] * renewal);
  ++moves.steps;
  const double local_acceptance = means[1] / (1 - moves.independent);
  moves.independent = means[0] / moves.independent > local_acceptance * renewal
                          ? 1 - kLeastShareOfSteps
                          : kLeastShareOfSteps;
  moves.size = retuned(moves.size, local_acceptance, kLocalAcceptance, kLargestLocalStep);
  return true;
}

double Bridge::evidence_error() const {
  const Cloud& cloud = population_->cloud;
  const std::size_t islands = std::min<std::uint64_t>(kSamplingIslands, cloud.total());
  const std::vector<double> shares = expectation(cloud, islands, [&](std::size_t b, double* out) {
    std::fill_n(out, islands * kBlock, 0.0);
    for (std::size_t i = 0; i < cloud.count(b); ++i)
      out[static_cast<std::size_t>(population_->notes_of(b, kIsland)[i]) * kBlock + i] = 1;
  });
  const auto total = static_cast<double>(cloud.total());
  double scatter = 0;
  for (std::size_t k = 0; k < islands; ++k) {
    const std::uint64_t born = (cloud.total() + kSamplingIslands - 1 - k) / kSamplingIslands;
    scatter += std::pow(shares[k] - static_cast<double>(born) / total, 2);
  }
  scatter *= static_cast<double>(islands) / static_cast<double>(islands - 1);
  const SamplerState& state = population_->state;
  const double of_weights =
      state.evidence_variance + 1 / state.moments.effective_sample_size - 1 / total;
  // The mean number of attempts is itself an estimate.
  return std::sqrt(std::max(scatter, of_weights) + (1 - 1 / round_->attempts) / total);
}

}  // namespace qhl
