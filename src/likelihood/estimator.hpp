#pragma once

#include "likelihood/likelihood.hpp"

namespace qhl {

/// How the likelihood of each particle is found.
struct LikelihoodOptions {
  enum class Method { exact, sampled, adaptive, gaussian };
  Method method = Method::exact;
  std::uint64_t samples = 100;     ///< sampled: shots per particle.
  double tolerance = 0.05;         ///< adaptive: the standard error to reach.
  double sigma = 0.1;              ///< gaussian: the noise to add.
  std::string kernel;              ///< Empty for the cheapest.
  bool local = false;              ///< It is exact, but of marginals on patches of the device.
  bool may_be_local = false;       ///< The job leaves that choice to qhl.
  std::uint64_t patch_qubits = 0;  ///< See PatchLimits.

  [[nodiscard]] bool exact() const { return method == Method::exact; }
  /// The multiple of the samples that a record of so many shots needs. Its likelihood is a high
  /// power of the estimates, and is mostly noise unless there are about ten samples per shot.
  [[nodiscard]] double effort_for(std::uint64_t shots) const;
  /// The most shots that one particle takes for a single shot; 1 where no shots are drawn.
  [[nodiscard]] double most_samples() const;
};

/// A trusted simulator that only gives shots.
class ShotSource {
 public:
  struct Request {
    const Experiment* experiment;
    const Outcomes* outcomes;
    Batch batch;
    const double* samples;  ///< A row: the shots for each hypothesis, possibly none.
  };
  virtual ~ShotSource() = default;
  /// Writes one row per outcome: how many of each hypothesis's shots gave it.
  virtual void count_hits(const Request& request, double* hits) = 0;
};

/// Estimates the outcome probabilities of one record for blocks of particles, with fresh shots for
/// each particle. Not collective.
class Estimator {
 public:
  struct Sources {
    const Likelihood* likelihood;
    ShotSource* outside = nullptr;  ///< Replaces the likelihood if given.
  };
  /// `effort` multiplies the number of shots.
  Estimator(const Record& record, LikelihoodOptions options, Sources sources, double effort);

  /// Fills `probabilities` with one row per outcome of the record, and `variance` with the
  /// estimated variance of their product, relative to its square for a record of several shots.
  /// Returns the number of shots drawn.
  std::uint64_t estimate(const Batch& batch, RandomKey key, std::uint64_t block,
                         double* probabilities, double* variance);

 private:
  void draw(const Batch& batch, RandomKey key, std::uint64_t block, const Row& samples,
            double* hits);
  void sample(const Batch& batch, RandomKey key, std::uint64_t block, double* hits, Row& total);

  const Record* record_;
  Outcomes outcomes_;
  LikelihoodOptions options_;
  ShotSource* outside_;
  double effort_;
  Circuit circuit_;
  Rows exact_;
  Rows scratch_;
};

}  // namespace qhl
