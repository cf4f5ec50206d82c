#pragma once

#include "likelihood/log_likelihood.hpp"
#include "smc/population.hpp"

namespace qhl {

/// The laws start^(1 - power) posterior^power of a Round, and the passes over the particles that
/// sample them. It keeps each particle's two log densities in the population's notes. Calls are
/// collective, and those that return false have paused: call them again.
class Bridge {
 public:
  /// All arguments must outlive it.
  Bridge(Population& population, const Space& space, const LogLikelihood& log_likelihood,
         Round& round);

  /// Draws the particles from the start, with equal weights.
  [[nodiscard]] bool draw();
  /// By particle, log(posterior / start), with the evidence as its factor.
  [[nodiscard]] Rows log_ratios() const;
  /// One Metropolis step, which is either a draw from the round's shapes or a local step within one
  /// of them. It tunes the round's moves, and adds to their mixing.
  [[nodiscard]] bool move();
  /// The standard error of the log evidence. The particles descend from independent islands of
  /// first draws, and each island's share of the weight is an estimate of its own.
  [[nodiscard]] double evidence_error() const;

 private:
  /// The rows of the notes.
  enum Note : std::uint8_t {
    kPosterior = Population::kFirstNote,
    kStart,
    kIsland,
    kTally,
    kKind,
    kNoteCount
  };

  void put(const Position& position, double* particle) const;
  void pad(std::size_t b, double* block) const;
  [[nodiscard]] Row log_prior(const double* block, const Rows& positions) const;
  void evaluate_posterior(std::size_t b, const double* block, const Rows& positions, double* out);
  void evaluate_start(const double* block, const Rows& positions, double* out);
  void draw_block(std::size_t b);
  void move_block(std::size_t b, const StudentMixture& shapes);

  Population* population_;
  const Space* space_;
  const LogLikelihood* log_likelihood_;
  Round* round_;
  StudentMixture start_;
  double log_normaliser_;  // of the prior, in the space
  Rows shares_;
};

}  // namespace qhl
