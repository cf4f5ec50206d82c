#pragma once

#include "assess/best_fit.hpp"
#include "assess/tolerance_box.hpp"

// The evidence of recorded data against every good device, as logarithms of e-values.
//
// Each is a ratio of likelihoods: that of an alternative, averaged over a prior which is fixed by
// the target and the tolerance, to the highest of any good device. Such a ratio seldom gets large
// even if more data were taken until it looked bad (Ville's inequality), and a far peak pays for
// all the places that were searched to find it. The averages are by Laplace's approximation. No
// call is collective.
namespace qhl {

/// The log of the share of a prior on distances that a normal peak covers. With u = log(distance /
/// scale), the prior has the density 1 / (2 (1 + |u|)^2), which leaves a little for every order of
/// magnitude.
double log_share_at(double distance, double width, double scale);

/// Against the values of the parameters. The alternative lets a few of them leave the box, by a
/// distance of any order of magnitude. `overall` is the best fit, and `within` that in the box.
class Exclusion {
 public:
  Exclusion(const Prior& prior, const CertifyOptions& options)
      : prior_(&prior), options_(&options), box_(prior, options) {}

  [[nodiscard]] double log_evidence(const Likelihood& likelihood, std::span<const Record> records,
                                    const BestFit& overall, const BestFit& within,
                                    const Patience& patience) const;

 private:
  [[nodiscard]] std::vector<std::size_t> outliers(const BestFit& fit) const;
  /// The logarithm of the share of the alternative's prior that the peak covers, in the directions
  /// of the given parameters.
  [[nodiscard]] double log_share(const BestFit& fit, const Prior& fitted_under,
                                 const std::vector<std::size_t>& outside) const;

  const Prior* prior_;
  const CertifyOptions* options_;
  ToleranceBox box_;
};

/// Against one parameter, from a normal estimate of it. Each of the target's has an equal share of
/// the alternative.
double log_evidence_outside(const CertifyOptions& options, std::size_t parameter, double mean,
                            double deviation);

/// Against the model, from the p-value of the test of fit. The alternative raises the mean deviance
/// of the records, by any order of magnitude.
double log_evidence_of_misfit(double p_value, std::size_t records);

}  // namespace qhl
