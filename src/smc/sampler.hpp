#pragma once

#include "likelihood/estimator.hpp"
#include "smc/history.hpp"
#include "smc/metropolis.hpp"

namespace qhl {

struct SmcOptions {
  enum class Move { mcmc, liu_west };
  std::uint64_t particles = 4000;
  Move move = Move::mcmc;
  double a = 0.9;          ///< Liu and West's shrinkage.
  double threshold = 0.5;  ///< The fraction of the effective sample size that calls for resampling.
};

/// With the cloud and the records, all that is needed to go on.
struct SamplerState {
  std::uint64_t stages = 0;
  Exponents exponents;
  Moments moments;
  MoveTuning tuning;
  double fresh_share = 1;  ///< The effective sample size after the latest move, as a share.
  double log_evidence = 0;
  double evidence_variance = 0;  ///< Of log_evidence, from the stages that ended in a resampling.
  double worst_mixing = 1;       ///< Of the recent moves; see MoveReport.
  /// The least share of a parameter's standard deviation that remains when the earlier ones are
  /// known, at the latest joint move.
  double narrowest = 1;
  std::uint64_t resamplings = 0;
  std::uint64_t partial_stages = 0;  ///< Spent so far on the records that are coming in.
  std::uint64_t underused = 0;       ///< Records that a Liu-West run left at a power below 1.
  double simulator_calls = 0;        ///< Shots, or evaluations where no shots are drawn.
  double simulator_time = 0;         ///< The evolution time of those calls.
  /// Of the latest update with estimated likelihoods: the noise of the estimates over the bound of
  /// the paper's stability condition. Far below 1 is safe.
  double stability = 0;
  std::uint64_t redraws =
      0;  ///< Times that (nearly) all estimates were zero, and more shots were drawn.
};

/// Sequential Monte Carlo over a growing list of records, one stage at a time. A stage brings in
/// some data, or a fraction of them if the whole would collapse the weights; it then resamples and
/// moves the particles if the weights call for it. Calls that change it are collective.
class Sampler {
 public:
  /// When all or nearly all estimates are zero, the shots are doubled up to this multiple.
  static constexpr double kMostEffort = 1024;
  /// After so many stages a Liu-West run leaves the rest of a record unused, which errs towards
  /// width.
  static constexpr std::uint64_t kMostLiuWestStages = 4;

  struct Setup {
    const Model* model;
    Estimator::Sources sources;
    LikelihoodOptions likelihood;
    SmcOptions smc;
    RandomKey key;
  };
  Sampler(Setup setup, const Communicator& ranks);
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;

  void add(Record record) { records_.push_back(std::move(record)); }
  /// Whether some data are not yet wholly in the posterior.
  [[nodiscard]] bool pending() const;
  /// Throws Fault::impossible_data, and changes nothing, if no particle can explain a record.
  void advance();
  /// Starts again from the prior, with the likelihood held at its square root until all records
  /// are in. This keeps alive the small modes that the first pass lost. Only with Metropolis moves.
  void start_over();

  [[nodiscard]] const Cloud& cloud() const { return cloud_; }
  [[nodiscard]] const std::vector<Record>& records() const { return records_; }
  [[nodiscard]] const Likelihood& likelihood() const { return *setup_.sources.likelihood; }
  [[nodiscard]] const SamplerState& state() const { return state_; }
  [[nodiscard]] const Moments& moments() const { return state_.moments; }
  /// The standard error of the log evidence, if the moves mix.
  [[nodiscard]] double evidence_error() const;

  /// Takes up a saved state; the caller fills the returned cloud.
  Cloud& restore(SamplerState state, std::vector<Record> records);

 private:
  [[nodiscard]] RandomKey key_for(Purpose purpose) const {
    return setup_.key.child(purpose).child(state_.stages);
  }
  [[nodiscard]] bool metropolis() const { return setup_.smc.move == SmcOptions::Move::mcmc; }
  [[nodiscard]] std::size_t batch_end() const;
  [[nodiscard]] Batch batch(std::size_t block);
  void draw_prior();
  [[nodiscard]] double tempering_floor() const;
  void update_directly();
  void update_tempered();
  void estimate(const std::function<bool(const BlockFunction&)>& use);
  void apply(const Reweighting& update, double log_scale, double power);
  void charge(double calls_per_record, std::size_t begin, std::size_t end);
  [[nodiscard]] double fresh_size() const {
    return state_.fresh_share * static_cast<double>(cloud_.total());
  }
  [[nodiscard]] Shape shape() const;
  [[nodiscard]] Draws pool() const;
  void resample_cloud();
  void resample_and_move();
  void resample_and_move_jointly();
  void weigh_by_history(double power);
  void note_move(const MoveReport& report);
  [[noreturn]] void report_impossible();

  Setup setup_;
  Cloud cloud_;
  std::vector<Record> records_;
  History history_;
  SamplerState state_;
  SpectraCache spectra_;
  Rows spare_weights_;
  Rows spare_particles_;
};

}  // namespace qhl
