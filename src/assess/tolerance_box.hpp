#pragma once

#include <span>

#include "assess/derived.hpp"
#include "base/patience.hpp"
#include "likelihood/likelihood.hpp"
#include "smc/draws.hpp"

namespace qhl {

struct CertifyOptions {
  std::vector<double>
      target;  ///< By parameter of the Hamiltonian; empty if only ranges are required.
  std::vector<double> tolerance;  ///< Likewise.
  double confidence = 0.99;
  std::optional<double> other_terms = {};  ///< What a pass must show every candidate to be below.
  std::vector<RequiredRange> require = {};

  /// The chance of a wrong verdict that is allowed.
  [[nodiscard]] double risk() const { return 1 - confidence; }
  /// So many that all of them miss a term of probe_strength() with a probability well below
  /// 1 - confidence.
  [[nodiscard]] std::uint64_t probes_needed() const;
};

/// One block of hypotheses within tolerance, and how well they explain some records.
struct Rivals {
  Draws draws;
  Row log_likelihoods{};

  [[nodiscard]] std::size_t best() const;
  [[nodiscard]] double highest() const { return log_likelihoods.at(best()); }
};

struct RivalSearch {
  int generations = 0;       ///< Each evaluates the records for one block.
  double enough = HUGE_VAL;  ///< It ends once a rival reaches this log-likelihood.
  RandomKey key;
  Patience patience;
};

/// The good devices: each parameter of the Hamiltonian is within its tolerance, and the others are
/// anywhere in their prior. The posterior may have no particle here, so a certificate looks at the
/// likelihood here directly. The prior and the options must outlive it. No call is collective.
class ToleranceBox {
 public:
  ToleranceBox(const Prior& prior, const CertifyOptions& options);

  /// The prior, with the Hamiltonian's parameters uniform within tolerance, except those that are
  /// `released`.
  [[nodiscard]] Prior prior(std::span<const std::size_t> released = {}) const;
  /// How far a value lies outside the box; 0 if it is inside.
  [[nodiscard]] double distance(std::size_t parameter, double value) const;

  /// The good devices that explain the records best, by differential evolution. It starts from the
  /// target, from the points nearest to some `typical` draws of the posterior, and from all over
  /// the box.
  [[nodiscard]] Rivals rivals(const Likelihood& likelihood, std::span<const Record> records,
                              const Draws& typical, const RivalSearch& search) const;

 private:
  [[nodiscard]] double nearest(std::size_t parameter, double value) const;
  [[nodiscard]] double anywhere(std::size_t parameter, RandomStream& random) const;
  [[nodiscard]] Draws first_rivals(const Draws& typical, RandomKey key) const;
  [[nodiscard]] Draws offspring(const Rivals& parents, RandomKey key) const;

  const Prior* prior_;
  const CertifyOptions* options_;
  std::vector<Interval> sides_;  // by parameter
};

}  // namespace qhl
