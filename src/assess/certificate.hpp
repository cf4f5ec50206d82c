#pragma once

#include <string>
#include <vector>

#include "assess/goodness_of_fit.hpp"
#include "base/named.hpp"
#include "smc/sampler.hpp"

namespace qhl {

struct CertifyOptions {
  std::vector<double> target;     ///< By parameter of the Hamiltonian.
  std::vector<double> tolerance;  ///< Likewise.
  double confidence = 0.99;

  /// So many that all of them miss a term of probe_strength() with a probability well below
  /// 1 - confidence.
  [[nodiscard]] std::uint64_t probes_needed() const;
};

enum class Verdict { undecided, pass, fail };
constexpr auto words_of(Verdict /*any*/) {
  return std::to_array<std::string_view>({"undecided", "pass", "fail"});
}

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
};

/// What a verdict rests on.
struct Evidence {
  const Model* model;
  const Likelihood* likelihood;
  const Sampler* sampler;
  /// For a live run, which records are probes; null for recorded data, which are judged only once.
  const std::vector<std::uint64_t>* probes;
  bool calibrated;  ///< Whether the posterior comes from Metropolis moves.
  RandomKey key;
};

/// Whether every parameter is within tolerance with the stated confidence, and it is the data that
/// say so and not the prior. Collective.
bool shown_within(const Evidence& evidence, const CertifyOptions& options);

/// Whether the data rule out every Hamiltonian within tolerance. A small probability is not enough,
/// since a wide prior alone makes it small. Collective.
bool excludes_target(const Evidence& evidence, const CertifyOptions& options);

/// `fit` is the test of all records. Collective.
Certificate certify(const Evidence& evidence, const CertifyOptions& options,
                    const std::optional<FitTest>& fit);

}  // namespace qhl
