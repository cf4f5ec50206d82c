#pragma once

#include <string>
#include <vector>

#include "assess/best_fit.hpp"
#include "assess/drift.hpp"
#include "assess/goodness_of_fit.hpp"
#include "assess/wager.hpp"
#include "base/named.hpp"
#include "smc/sampler.hpp"

namespace qhl {

enum class Verdict { undecided, pass, fail };
constexpr auto words_of(Verdict /*any*/) {
  return std::to_array<std::string_view>({"undecided", "pass", "fail"});
}

/// A term that the model lacks, and the largest size that the data allow it; NaN if they allow any.
struct ExcludedTerm {
  std::string term;
  double limit = NAN;
};

/// Of an entry of `certify.require`. An end that is open is absent.
struct RangeVerdict {
  std::string name;
  std::optional<double> low;
  std::optional<double> high;
  double probability_outside = 0;
};

struct Certificate {
  Verdict verdict = Verdict::undecided;
  std::string reason;
  double probability = 0;  ///< That every parameter is within its tolerance.
  double confidence = 0;
  std::vector<double> target;
  std::vector<double> tolerance;
  std::vector<double> probability_outside;  ///< By parameter.
  std::string worst_parameter;
  std::uint64_t probes = 0;
  std::vector<std::string> assumptions;
  std::vector<std::string> blind_spots;
  std::optional<std::vector<ExcludedTerm>> excluded;  ///< With `other_terms`.
  std::optional<std::vector<RangeVerdict>> required;
};

/// What a verdict rests on.
struct Evidence {
  const Model* model;
  const Likelihood* likelihood;
  const Sampler* sampler;
  /// For a live run, which records are probes, and its wager; null for recorded data.
  const std::vector<std::uint64_t>* probes = nullptr;
  const Wager* wager = nullptr;
  RandomKey key;
  Patience patience;

  [[nodiscard]] bool live() const { return probes != nullptr; }
  /// One block of draws from the posterior. Collective.
  [[nodiscard]] Draws typical() const;
};

/// What the whole record says of the model.
struct Findings {
  std::optional<FitTest> test = {};  ///< None if the model could not be tested.
  std::optional<BestFit> best = {};  ///< Where it was tested, unless that was a draw.
  /// Why no verdict can be given, such as a fit that has not converged; empty if one can.
  std::string obstacle = {};
  std::optional<DriftTest> drift = {};  ///< Only of a finished run whose records have an order.
};

// The calls below are collective.

/// The posterior probability that every parameter is within its tolerance.
double probability_within(const Evidence& evidence, const CertifyOptions& options);

/// Whether that reaches the confidence, and it is the data that say so and not the prior.
bool shown_within(const Evidence& evidence, const CertifyOptions& options);

/// Whether the posterior lies outside the tolerances for better reasons than a wide prior. That
/// calls for experiments to settle it, and is itself no ground for a failure.
bool seems_outside(const Evidence& evidence, const CertifyOptions& options);

/// Whether the wager of a live run has refuted every good device.
bool wager_is_won(const Evidence& evidence, const CertifyOptions& options);

/// Whether the probes of a live run are too surprising for a pass.
bool probes_object(const Evidence& evidence, const CertifyOptions& options);

/// A good device fails with a chance of at most 1 - confidence, wherever it lies within the
/// tolerances: live by its Wager alone, and from recorded data by the two tests of exclusion.hpp,
/// which have half of that risk each.
Certificate certify(const Evidence& evidence, const CertifyOptions& options,
                    const Findings& findings);

/// Takes `certify.require` into a certificate: the probability becomes that of meeting the
/// tolerances and the ranges together, and a pass or an open verdict may change.
void judge_ranges(const Evidence& evidence, const CertifyOptions& options, const Findings& findings,
                  Certificate& certificate);

/// Fills in the assumptions and the blind spots.
void state_limits(const Evidence& evidence, const CertifyOptions& options,
                  Certificate& certificate);

}  // namespace qhl
