#include <algorithm>

#include "base/linear_algebra.hpp"
#include "base/random_rows.hpp"
#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"
#include "smc/population.hpp"
#include "smc/step_tuning.hpp"

namespace qhl {
namespace {

// Steps go on until a particle's correlation with its start is about exp(-kMixed).
constexpr double kMixed = 2;
// Of the Student distribution: heavy enough that a particle in a tail can leave it.
constexpr std::size_t kDegrees = 8;
// Near the 0.234 that suits a random walk (Roberts, Gelman and Gilks, Ann. Appl. Probab. 7, 110).
constexpr double kBestAcceptance = 0.25;
// The kind of proposal that mixed worse still gets one step in so many, in case that has changed.
constexpr std::uint64_t kTurnOfWorse = 4;

enum Proposal : std::size_t { autoregressive, differential };

// The rows of uniform numbers that a step draws, each with one job.
enum Uniform : std::size_t { kForAccepting, kForFirst, kForSecond, kForMultiple, kUniforms };

// What a difference of two particles is multiplied by: the quantile function of this mixture.
//   a tenth:      1 to e^4, evenly in the logarithm, which looks far outside the cloud;
//   a fifth:      1, which carries a particle from one mode to the same place in another;
//   the rest:     0.2 to 1.6 times `usual`, evenly, since the best size is only roughly known.
double multiple_of_difference(double quantile, double usual) {
  constexpr double kFarUpTo = 0.1;
  constexpr double kWholeUpTo = 0.3;
  constexpr double kFarFolds = 4;
  constexpr double kRampStart = 0.2;
  if (quantile < kFarUpTo) return std::exp(kFarFolds / kFarUpTo * quantile);
  if (quantile < kWholeUpTo) return 1;
  return usual * 2 * (quantile - kRampStart);
}

class JointMove {
 public:
  struct Tally {
    double acceptance;
    double mixing;
  };

  JointMove(Population& population, const JointTarget& target, const MoveProgress& progress)
      : population_(&population),
        cloud_(&population.cloud),
        target_(target),
        free_(target.prior->free()),
        mean_(progress.shape.mean),
        pool_(&progress.pool),
        cholesky_(cholesky(progress.shape.covariance, free_.size())),
        proposal_(cloud_->dimension() * kBlock),
        step_(free_.size() * kBlock),
        white_(step_.size()),
        normals_((2 * free_.size() + kDegrees) * kBlock),
        uniforms_(kUniforms * kBlock) {
    population.keep_notes(kJointNotes);
  }

  bool evaluate_cloud() {
    return population_->pass([&](std::size_t b) {
      evaluate(cloud_->block(b), b, population_->notes_of(b, kLogDensity));
    });
  }

  std::optional<Tally> step(Proposal kind, double size, RandomKey key) {
    const bool whole = population_->pass([&](std::size_t b) {
      rows::uniform(key.child(0), cloud_->global_block(b), kUniforms, uniforms_.data());
      rows::normal(key.child(1), cloud_->global_block(b), normals_.size() / kBlock,
                   normals_.data());
      Row correction{};
      kind == autoregressive ? propose_autoregressive(b, size, correction)
                             : propose_differential(size);
      settle(b, correction, population_->notes_of(b, kAccepted), population_->notes_of(b, kMixing));
    });
    cloud_->pad();  // as a resumed run would find it
    if (!whole) return std::nullopt;
    const std::vector<double> means = expectation(*cloud_, 2, [&](std::size_t b, double* tally) {
      std::copy_n(population_->notes_of(b, kAccepted), 2 * kBlock, tally);
    });
    return Tally{means[0], means[1]};
  }

  [[nodiscard]] double narrowest(const Shape& shape) const {
    double least = 1;
    for (std::size_t k = 0; k < shape.covariance.size(); k += free_.size() + 1) {
      if (shape.covariance[k] > 0)
        least = std::min(least, cholesky_.factor[k] / std::sqrt(shape.covariance[k]));
    }
    return least;
  }

 private:
  static_assert(kLogDensity == Population::kFirstNote);

  void evaluate(const double* block, std::size_t b, double* log_density) {
    spectra_.forget();
    target_.prior->log_density(block, log_density);
    target_.log_likelihood->add({block, cloud_->count(b), &spectra_}, log_density);
  }

  [[nodiscard]] static Row squared_lengths(const double* vectors, std::size_t count) {
    Row lengths;
    rows::squared_lengths(vectors, count, lengths.data());
    return lengths;
  }

  // In whitened coordinates z' = sqrt(1 - size^2) z + size s xi, with s^2 drawn from its
  // conditional law in the Student distribution's normal mixture.
  void propose_autoregressive(std::size_t b, double size, Row& correction) {
    const std::size_t d = free_.size();
    constexpr double kScale = kDegrees - 2;  // gives the distribution a unit covariance
    for (std::size_t k = 0; k < d; ++k) {
      const double* row = cloud_->block(b) + free_[k] * kBlock;
      for (std::size_t i = 0; i < kBlock; ++i) step_[k * kBlock + i] = row[i] - mean_[free_[k]];
    }
    rows::multiply_lower(cholesky_.inverse, d, step_.data(), white_.data());
    const Row before = squared_lengths(white_.data(), d);
    Row spread = squared_lengths(&normals_[d * kBlock], d + kDegrees);
    for (std::size_t i = 0; i < kBlock; ++i)
      spread[i] = size * std::sqrt((kScale + before[i]) / spread[i]);
    const double pull = std::sqrt(1 - size * size) - 1;
    for (std::size_t k = 0; k < d; ++k) {
      for (std::size_t i = 0, j = k * kBlock; i < kBlock; ++i, ++j) {
        normals_[j] = pull * white_[j] + spread[i] * normals_[j];
        white_[j] += normals_[j];
      }
    }
    rows::multiply_lower(cholesky_.factor, d, normals_.data(), step_.data());
    Row ratio = squared_lengths(white_.data(), d);
    for (std::size_t i = 0; i < kBlock; ++i) ratio[i] = (kScale + ratio[i]) / (kScale + before[i]);
    rows::add_logarithm(static_cast<double>(d + kDegrees) / 2, ratio.data(), correction.data());
  }

  [[nodiscard]] const double* uniforms(Uniform job) const { return &uniforms_[job * kBlock]; }

  // Differential evolution, with the scale of ter Braak, Stat. Comput. 16, 239 (2006).
  void propose_differential(double size) {
    constexpr double kBestScale = 2.38;
    const double usual = size * kBestScale / std::sqrt(2 * static_cast<double>(free_.size()));
    for (std::size_t i = 0; i < kBlock; ++i) {
      const Difference difference(*pool_, uniforms(kForFirst)[i], uniforms(kForSecond)[i],
                                  multiple_of_difference(uniforms(kForMultiple)[i], usual));
      for (std::size_t k = 0; k < free_.size(); ++k)
        step_[k * kBlock + i] = difference.step(*pool_, free_[k]);
    }
  }

  // Kernels must not see a point beyond a limit that joins parameters: t2 above 2 t1 would be a
  // negative rate.
  void withdraw_forbidden(const double* block, Row& correction) {
    Row log_prior;
    target_.prior->log_density(proposal_.data(), log_prior.data());
    for (std::size_t i = 0; i < kBlock; ++i) {
      if (log_prior[i] > -HUGE_VAL) continue;
      correction[i] = -HUGE_VAL;
      for (const std::size_t p : free_) proposal_[p * kBlock + i] = block[p * kBlock + i];
    }
  }

  void settle(std::size_t b, Row& correction, double* accepted, double* mixing) {
    double* block = cloud_->block(b);
    std::copy_n(block, proposal_.size(), proposal_.begin());
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const Marginal& marginal = (*target_.prior)[free_[k]];
      double* row = &proposal_[free_[k] * kBlock];
      for (std::size_t i = 0; i < kBlock; ++i) {
        // Kernels never see a value outside the prior, such as a negative probability.
        const double moved = row[i] + step_[k * kBlock + i];
        const bool allowed = moved >= marginal.lowest && moved <= marginal.highest;
        row[i] = allowed ? moved : row[i];
        correction[i] = allowed ? correction[i] : -HUGE_VAL;
      }
    }
    if (!target_.prior->independent()) withdraw_forbidden(block, correction);
    Row proposed;
    evaluate(proposal_.data(), b, proposed.data());
    accept(uniforms(kForAccepting), correction.data(), proposed.data(),
           population_->notes_of(b, kLogDensity), accepted);
    for (const std::size_t p : free_)
      take_accepted(accepted, &proposal_[p * kBlock], block + p * kBlock);
    // Two independent particles are 2 d apart, in squared whitened distance.
    rows::multiply_lower(cholesky_.inverse, free_.size(), step_.data(), white_.data());
    const Row jump = squared_lengths(white_.data(), free_.size());
    for (std::size_t i = 0; i < kBlock; ++i) {
      mixing[i] = accepted[i] * std::min(1.0, jump[i] / static_cast<double>(2 * free_.size()));
    }
  }

  Population* population_;
  Cloud* cloud_;
  JointTarget target_;
  std::vector<std::size_t> free_;
  std::vector<double> mean_;
  const Draws* pool_;
  Cholesky cholesky_;
  Spectra spectra_;
  Rows proposal_;
  Rows step_;
  Rows white_;
  Rows normals_;
  Rows uniforms_;
};

}  // namespace

std::optional<MoveReport> move_jointly(Population& population, const JointTarget& target,
                                       MoveProgress& progress) {
  JointMove move(population, target, progress);
  if (progress.passes == 0) {
    if (!move.evaluate_cloud()) return std::nullopt;
    progress.mixing = {0};
    progress.passes = 1;
  }
  MoveTuning& tuning = population.state.tuning;
  std::array<double, 2>& latest = progress.latest;
  double& mixing = progress.mixing.at(0);
  for (; progress.passes <= target.most_steps && mixing < kMixed; ++progress.passes) {
    const std::uint64_t steps = progress.passes - 1;
    Proposal kind = latest[autoregressive] >= latest[differential] ? autoregressive : differential;
    if (steps % kTurnOfWorse == 1) kind = kind == autoregressive ? differential : autoregressive;
    double& size = kind == autoregressive ? tuning.refresh : tuning.difference;
    const auto tally = move.step(kind, size, population.key_for(Purpose::move).child(steps));
    if (!tally) return std::nullopt;
    size = retuned(size, tally->acceptance, kBestAcceptance, 1);
    latest.at(kind) = tally->mixing;
    mixing += folds_of_renewal(tally->mixing);
  }
  return MoveReport{progress.passes, std::min(1.0, mixing / kMixed),
                    move.narrowest(progress.shape)};
}

}  // namespace qhl
