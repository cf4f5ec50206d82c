#pragma once

#include "batch/outlook.hpp"

namespace qhl {

/// What one shot of an experiment would tell.
struct Offer {
  Experiment experiment;
  /// By anchor: rows of one value for each coordinate, whose outer products add up to the Fisher
  /// information.
  std::vector<std::vector<double>> slopes{};
  /// By anchor: the trace of that information times the anchor's covariance.
  std::vector<double> reach{};
  /// The variance of the signal's phase over the posterior, as far as it is large enough to wrap.
  double scrambling = 0;
  /// By rivalry: Bhattacharyya's distance between the outcomes of its two points.
  std::vector<double> parting{};
};

/// An outcome rarer than one in `shots` counts for little. Collective.
std::vector<Offer> offers_of(const DesignContext& context, const Outlook& outlook,
                             std::vector<Experiment> experiments, double shots);

/// The free parameters, by place, that no number of shots of those offers would determine.
std::vector<std::size_t> beyond_offers(const Outlook& outlook, std::span<const Offer> offers,
                                       const Prior& prior);

}  // namespace qhl
