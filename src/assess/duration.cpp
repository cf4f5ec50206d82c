#include "assess/duration.hpp"

#include <algorithm>

#include "assess/timing.hpp"
#include "base/stopwatch.hpp"
#include "design/designer.hpp"
#include "design/scorer.hpp"
#include "design/time_scales.hpp"
#include "smc/fit_engine.hpp"

namespace qhl {
namespace {

// The constants are typical counts, as `resamplings` and `simulator_calls` report them.

// Resamplings for each e-fold that the posterior narrows, over the root of the dimension.
constexpr double kResamplingsPerFold = 2.5;
// One shot raises the precision of a parameter that has an outcome bit to itself by this share.
constexpr double kGainOfShot = 0.43;
// A run ends at the precision of a double when its width has fallen by about this factor.
constexpr double kNarrowestShare = 1e-14;
// Passes of a move by factors.
constexpr double kFactorSweeps = 3.5;
// Seconds for one block and parameter, beside the likelihood: of a pass with random numbers, and of
// one that only sums.
constexpr double kProposalSeconds = 2.5e-6;
constexpr double kSumSeconds = 2e-7;
// Seconds for one block and one multiplication by each entry of a covariance.
constexpr double kMatrixSeconds = 4e-8;
// The records on which a live run's likelihood is timed.
constexpr std::size_t kRecordsTimed = 8;
// A record of more operations is timed at a shorter time, since a block of it would take seconds.
constexpr double kMostOperationsTimed = 1e8;
constexpr int kMostHalvings = 20;

// A fit whose search is easy: its blocks of hypotheses, and the passes over the particles after it.
constexpr double kSearchBlocks = 20;
constexpr double kSearchBlocksPerParameter = 1.5;
constexpr double kPassesAfterSearch = 1;
// A fit of few shots a record, which tempers from the prior.
constexpr double kTemperingPassesPerParameter = 30;
constexpr double kLiuWestPasses = 2;
constexpr double kCompilations = 8;
constexpr double kAssessmentBlocks = 6;
// A fit is tried for so long. One that is not done by then is given the longest time that is still
// within the stated factor of that.
constexpr double kRehearsalSeconds = 2.5;
constexpr double kStatedFactor = 3;
constexpr double kRehearsedParticles = 4000;

// The seconds that it took, if it was done in time.
std::optional<double> rehearse_fit(const Workload& workload, std::span<const Record> records,
                                   RandomKey key) {
  SmcOptions smc = workload.smc;
  smc.particles = std::min(smc.particles, static_cast<std::uint64_t>(kRehearsedParticles));
  const Stopwatch clock;
  Sampler sampler(
      {workload.model, {workload.likelihood, nullptr}, workload.estimation, smc, key, true},
      Communicator());
  for (const Record& record : records) sampler.add(record);
  try {
    while (sampler.pending()) {
      if (clock.seconds() > kRehearsalSeconds) return std::nullopt;
      sampler.advance();
    }
  } catch (const Error& error) {
    if (error.fault() != Fault::impossible_data) throw;  // which ends the real fit as well
  }
  return clock.seconds();
}

double free_count(const Workload& workload) {
  return static_cast<double>(workload.model->prior.free().size());
}

double block_count(const Workload& workload) {
  return std::ceil(static_cast<double>(workload.smc.particles) / kBlock);
}

double joint_step_seconds(double d) { return d * (kProposalSeconds + d * kMatrixSeconds); }

// Passes of a joint move; see MetropolisEngine.
double joint_steps(double d, std::uint64_t shots) {
  return shots <= kFewShots ? 9 + d : 12 + 3 * d;
}

// The geometric mean of the Hamiltonian's prior widths, as they are and as energies.
struct Widths {
  double plain = 1;
  double energy = 1;
};

Widths prior_widths(const Prior& prior, const Scales& scales) {
  double count = 0;
  double plain = 0;
  double energy = 0;
  for (const std::size_t p : prior.free()) {
    if (scales.strengths[p] == 0) continue;
    count += 1;
    plain += std::log(prior[p].deviation());
    energy += std::log(prior[p].deviation() * scales.strengths[p]);
  }
  return count > 0 ? Widths{std::exp(plain / count), std::exp(energy / count)} : Widths();
}

// A live run in outline, with the times of its parts.
class Rehearsal {
 public:
  Rehearsal(const Workload& workload, const DesignOptions& design)
      : workload_(&workload),
        design_(&design),
        x_(typical_hypothesis(workload.model->prior)),
        widths_(prior_widths(workload.model->prior, likelihood().scales(workload.kinds[0], x_))),
        longest_(workload.kinds[0].time) {
    make_records();
    time_likelihood();
    time_design();
    for (double* seconds :
         {&per_record_, &per_block_, &each_.serial, &each_.by_block, &each_.by_task})
      *seconds *= untimed_;
  }

  [[nodiscard]] Duration play(Goal goal) const;

 private:
  [[nodiscard]] const Likelihood& likelihood() const { return *workload_->likelihood; }
  [[nodiscard]] const Prior& prior() const { return workload_->model->prior; }
  void make_records();
  void time_likelihood();
  void time_design();
  [[nodiscard]] double move_seconds(double records) const;

  const Workload* workload_;
  const DesignOptions* design_;
  std::vector<double> x_;
  Widths widths_;
  double longest_;  // the time at which the experiments stop growing
  std::vector<Record> records_;
  double untimed_ = 1;  // what the real records cost, over those that are timed
  bool factorises_ = false;
  // Seconds for one block: of each record, and once for new hypotheses.
  double per_record_ = 0;
  double per_block_ = 0;
  double compilation_ = 0;  // of one record
  Duration each_;           // of an experiment, without its moves
};

// Where the cost grows with the time, the time is limited, and most of a run is near that limit.
void Rehearsal::make_records() {
  double time = std::min(longest_, 1e6 / widths_.energy);
  const auto operations_at = [&](double length) {
    Experiment experiment = workload_->kinds[0];
    design_->set_time(experiment,
                      design_->allowed_time(length, likelihood().longest_time(experiment)));
    return likelihood().effort(experiment).operations;
  };
  const double whole = operations_at(time);
  for (int k = 0; k < kMostHalvings && whole / untimed_ > kMostOperationsTimed; ++k)
    untimed_ = whole / operations_at(time /= 2);
  const Stopwatch clock;
  RandomStream random(RandomKey(0));
  for (std::size_t k = 0; k < kRecordsTimed && (k == 0 || clock.seconds() < 0.1); ++k) {
    Experiment experiment = design_->experiment(*workload_->model, 1, RandomKey(k));
    design_->set_time(experiment, design_->allowed_time(time * (1 + random.uniform()) / 2,
                                                        likelihood().longest_time(experiment)));
    if (design_->inverts) {
      experiment.inversion = x_;
      experiment.inversion.resize(workload_->model->parameters.hamiltonian_size());
    }
    records_.push_back({experiment, likelihood().draw_shots(experiment, x_, random), ""});
  }
  each_.serial = clock.seconds() / static_cast<double>(records_.size());
}

void Rehearsal::time_likelihood() {
  const auto count = static_cast<double>(records_.size());
  Precision precision = precision_for(likelihood(), records_);
  precision.rough = design_->shots == 1 && workload_->smc.move == SmcOptions::Move::mcmc;
  const PassTime all = time_pass(likelihood(), prior(), records_, precision);
  per_record_ = all.block / count;
  if (count > 1) {
    const double one =
        time_pass(likelihood(), prior(), std::span(records_).first(1), precision).block;
    per_record_ = std::clamp((all.block - one) / (count - 1), per_record_ / count, per_record_);
  }
  per_block_ = all.block - count * per_record_;
  compilation_ = all.compilation / count;
  each_.serial += 2 * compilation_;
  each_.by_block = 2 * per_record_ + free_count(*workload_) * kSumSeconds;

  Cloud cloud(Communicator(), kBlock, prior().size());
  cloud.draw_from(prior(), RandomKey(0));
  const auto factors = prior().independent() ? likelihood().factorise(records_[0]) : std::nullopt;
  factorises_ = factors && !factors->empty();
  if (factorises_) {
    constexpr std::size_t kFactorsTimed = 64;
    const FactorProduct product(std::vector(kFactorsTimed, factors->front()), 0, 0);
    Row sum{};
    per_record_ = seconds_of([&] { product.add_logarithm(cloud.block(0), sum.data()); }) *
                  static_cast<double>(factors->size()) / kFactorsTimed;
  }
  if (workload_->estimation.exact() || per_record_ > 0.01) return;
  Estimator estimator(records_[0], workload_->estimation, {&likelihood(), nullptr}, 1);
  Rows estimates(records_[0].counts.size() * kBlock);
  Row variance;
  Spectra spectra;
  each_.by_block += seconds_of([&] {
    estimator.estimate({cloud.block(0), kBlock, &spectra}, RandomKey(0), 0, estimates.data(),
                       variance.data());
  });
}

// On a cloud so small that a search scores its candidates on one block.
void Rehearsal::time_design() {
  constexpr double kCandidates = 168;
  constexpr double kCandidatesTogether = 16;
  if (design_->method == DesignOptions::Method::pgh) return;
  Cloud cloud(Communicator(), 2 * kBlock, prior().size());
  cloud.draw_from(prior(), RandomKey(0));
  const Moments spread = moments(cloud, x_);
  const DesignContext context{workload_->model, &likelihood(), design_,
                              &cloud,           &spread,       RandomKey(0)};
  if (design_on_forest(context)) {
    each_.by_block += seconds_of([&] { design_on_forest(context); }) / 2;
    return;
  }
  const bool wide = Scorer::wide(records_[0].experiment);
  const double blocks = std::clamp(block_count(*workload_) / 2, 1.0, wide ? 2.0 : 8.0);
  double block = per_record_;
  if (block < 0.01) {
    const Draws draws = draw_stratified(cloud, kBlock, RandomKey(0));
    Scorer scorer(context, draws, covariance(cloud, spread.mean, prior().free()));
    block =
        seconds_of([&] { static_cast<void>(scorer.score(records_[0].experiment, RandomKey(0))); });
  }
  // Once for each candidate: its compilation, and the draws of wide outcomes.
  const double once = wide ? 8 * each_.serial : compilation_;
  each_.by_task =
      kCandidates / (wide ? 2 : 1) * (once + blocks * std::max(per_record_, block - once));
  each_.tasks = kCandidatesTogether;
}

// For one block.
double Rehearsal::move_seconds(double records) const {
  const double d = free_count(*workload_);
  if (workload_->smc.move == SmcOptions::Move::liu_west)
    return per_block_ + joint_step_seconds(d) / 2;
  if (factorises_) return kFactorSweeps * (d * kProposalSeconds + records * per_record_);
  return joint_steps(d, design_->shots) *
         (joint_step_seconds(d) + per_block_ + records * per_record_);
}

// The width falls exponentially until the time reaches its limit, and then as the root of the
// experiments. Resamplings keep pace with it, and each goes over all records so far.
Duration Rehearsal::play(Goal goal) const {
  const double d = free_count(*workload_);
  const auto bits = static_cast<double>(outcome_width(records_[0].experiment.measure));
  const double share = factorises_ ? 1 : std::pow(std::min(1.0, std::max(1.0, bits - 1) / d), 1.5);
  const double gain = kGainOfShot * share * static_cast<double>(design_->shots);
  const auto most = static_cast<double>(workload_->experiments);
  const double narrowest = std::max(kNarrowestShare, goal.deviation / widths_.plain);
  double width = 1;  // as a share of the prior's
  double done = 0;
  double moves = 0;
  while (done < most && width > narrowest) {
    const double step = std::min(std::ceil((done + 1) / 100), most - done);
    const double reach = std::min(1.0, 2 * width * widths_.energy * longest_);
    const double folds = std::log1p(step * gain * reach * reach) / 2;
    width *= std::exp(-folds);
    done += step;
    moves += kResamplingsPerFold * std::sqrt(d) * folds * move_seconds(done);
  }
  done = std::min(most, done + static_cast<double>(goal.experiments_after));
  return {.serial = done * each_.serial,
          .by_block = block_count(*workload_) * (done * each_.by_block + moves),
          .by_task = done * each_.by_task,
          .blocks = block_count(*workload_),
          .tasks = each_.tasks};
}

}  // namespace

double Duration::on(int ranks) const {
  const auto shared = [&](double seconds, double parts) {
    return seconds * std::ceil(parts / ranks) / parts;
  };
  return serial + shared(by_block, blocks) + shared(by_task, tasks);
}

Duration duration_of_fit(const Workload& workload, std::span<const Record> records,
                         std::optional<RandomKey> rehearsal) {
  const Likelihood& likelihood = *workload.likelihood;
  const PassTime pass =
      time_pass(likelihood, workload.model->prior, records, precision_for(likelihood, records));
  const double d = free_count(workload);
  const double block = pass.block + joint_step_seconds(d);
  const bool searches = suits_a_search(likelihood, workload.model->prior, records,
                                       typical_hypothesis(workload.model->prior));
  double passes = searches ? kPassesAfterSearch : kTemperingPassesPerParameter * d;
  if (workload.smc.move == SmcOptions::Move::liu_west) passes = kLiuWestPasses;
  Duration duration{
      .serial = kCompilations * pass.compilation + kAssessmentBlocks * block,
      .by_block = block_count(workload) * passes * block,
      .by_task = searches ? (kSearchBlocks + kSearchBlocksPerParameter * d) * block : 0,
      .blocks = block_count(workload),
      .tasks = static_cast<double>(kIslands)};
  // How long a search goes on depends on the data, and only trying tells.
  const double unfinished = kStatedFactor * kRehearsalSeconds;
  const double share =
      std::min(1.0, kRehearsedParticles / static_cast<double>(workload.smc.particles));
  const double expected = duration.by_task + share * duration.by_block;
  if (!rehearsal || expected > unfinished) return duration;
  duration.by_task = rehearse_fit(workload, records, *rehearsal).value_or(unfinished);
  duration.by_block *= 1 - share;
  return duration;
}

Duration duration_of_live_run(const Workload& workload, const DesignOptions& design, Goal goal) {
  return Rehearsal(workload, design).play(goal);
}

}  // namespace qhl
