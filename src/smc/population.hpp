#pragma once

#include "base/stopwatch.hpp"
#include "smc/state.hpp"

namespace qhl {

/// The particles, the records that they are to explain, and the steps of sequential Monte Carlo
/// that every Engine is made of. Calls that change it are collective, except charge().
class Population {
 public:
  /// Draws the particles from the prior.
  Population(SamplerSetup given, const Communicator& ranks);

  SamplerSetup setup;
  Cloud cloud;
  std::vector<Record> records;
  SamplerState state;
  /// Rows of numbers that a stage keeps for each particle. They are resampled and saved with it.
  std::optional<Cloud> notes;
  /// The rows before this one belong to pass().
  static constexpr std::size_t kFirstNote = 1;

  [[nodiscard]] const Prior& prior() const { return setup.model->prior; }
  [[nodiscard]] const Likelihood& likelihood() const { return *setup.sources.likelihood; }
  /// It differs from stage to stage.
  [[nodiscard]] RandomKey key_for(Purpose purpose) const {
    return setup.key.child(purpose).child(state.stages);
  }
  /// Whether some data are not yet wholly in the posterior.
  [[nodiscard]] bool pending() const { return state.exponents.begin < records.size(); }
  /// The effective sample size after the latest move.
  [[nodiscard]] double fresh_size() const {
    return state.fresh_share * static_cast<double>(cloud.total());
  }
  /// The effective sample size that a stage of tempering should leave.
  [[nodiscard]] double tempering_floor() const;
  /// Whether the weights are too uneven, or records are only partly in.
  [[nodiscard]] bool needs_resampling() const;
  [[nodiscard]] Shape shape() const;

  /// One block of the cloud, with what the kernels have kept of it.
  [[nodiscard]] Batch batch(std::size_t block);
  /// Call it after changing the particles other than by draw_prior() or resample().
  void forget_spectra() { spectra_.forget(); }

  /// Makes notes of so many rows, unless there are some.
  void keep_notes(std::size_t rows);
  void drop_notes() { notes.reset(); }
  [[nodiscard]] double* notes_of(std::size_t block, std::size_t row) {
    return notes.value().block(block) + row * kBlock;
  }
  /// Starts the clock by which passes pause.
  void begin_step() { step_clock_ = Stopwatch(); }
  /// Calls `work`, which is not collective, once for each block. It returns false if it has paused;
  /// the next call then does the rest, even after a resume on other ranks. It needs notes.
  [[nodiscard]] bool pass(const std::function<void(std::size_t)>& work);

  void draw_prior();
  /// Multiplies the weights by `factors`, and the evidence by their mean times exp(log_scale).
  /// Returns false, and changes nothing, if no weight would be left.
  bool weigh(const BlockFunction& factors, double log_scale = 0);
  /// Raises the power of the incoming records as far as leaves an effective sample size of `floor`.
  /// `log_likelihood` adds theirs to a row of zeros. Returns false as weigh() does.
  bool temper(const BlockFunction& log_likelihood, double floor);
  /// Counts the incoming records as wholly in.
  void complete_records();
  void resample();
  /// Counts simulator calls for each of a range of records.
  void charge(double calls_per_record, std::size_t begin, std::size_t end);

 private:
  Stopwatch step_clock_;
  SpectraCache spectra_;
  Rows spare_weights_;
  Rows spare_particles_;
};

}  // namespace qhl
