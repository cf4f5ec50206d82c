#include "assess/certificate.hpp"

#include <algorithm>
#include <set>

#include "assess/diagnostics.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"
#include "design/designer.hpp"
#include "design/time_scales.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

// A live run looks at its data after every experiment, which is worth about this many
// independent chances of a false alarm.
constexpr double kLooks = 20;

// By parameter, the probability of being outside the tolerance; then that of all being inside.
std::vector<double> tolerance_probabilities(const Cloud& cloud, const CertifyOptions& options) {
  const std::size_t size = options.target.size();
  return expectation(cloud, size + 1, [&](std::size_t b, double* out) {
    double* inside = out + size * kBlock;
    std::fill_n(inside, kBlock, 1.0);
    for (std::size_t j = 0; j < size * kBlock; ++j) {
      const std::size_t p = j / kBlock;
      out[j] = std::abs(cloud.block(b)[j] - options.target[p]) > options.tolerance[p] ? 1 : 0;
      inside[j % kBlock] *= 1 - out[j];
    }
  });
}

double probability_within(const Evidence& evidence, const CertifyOptions& options) {
  return tolerance_probabilities(evidence.sampler->cloud(), options).back();
}

// The free parameters of the Hamiltonian that owe more than a ninth of their precision to the
// prior.
std::vector<std::string> resting_on_prior(const Evidence& evidence) {
  const Model& model = *evidence.model;
  std::vector<std::string> names;
  for (const std::size_t p : model.prior.free()) {
    const double deviation = std::sqrt(evidence.sampler->moments().variance[p]);
    if (p < model.parameters.hamiltonian_size() && deviation > model.prior[p].deviation() / 3)
      names.push_back(model.parameters[p].name);
  }
  return names;
}

bool resolves_tolerance(const Moments& moments, const CertifyOptions& options) {
  for (std::size_t p = 0; p < options.target.size(); ++p) {
    if (std::sqrt(moments.variance[p]) > options.tolerance[p] / 2) return false;
  }
  return true;
}

// How far the best log-likelihood found within tolerance lies below that of a typical particle.
double likelihood_deficit(const Evidence& evidence, const CertifyOptions& options) {
  const Cloud& cloud = evidence.sampler->cloud();
  const Draws typical = draw_stratified(cloud, subsample_size(cloud, kBlock), evidence.key);
  Draws within = typical;
  for (std::size_t p = 0; p < options.target.size(); ++p) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double reach = i == 0 ? 0 : options.tolerance[p];
      within.at(i, p) =
          std::clamp(within.at(i, p), options.target[p] - reach, options.target[p] + reach);
    }
  }
  const std::vector<Record>& records = evidence.sampler->records();
  if (!can_run_all(*evidence.likelihood, records)) return 0;
  const std::array logs = {log_likelihoods(*evidence.likelihood, records, typical),
                           log_likelihoods(*evidence.likelihood, records, within)};
  const std::vector<double> usual(logs[0].begin(), logs[0].begin() + typical.count);
  return quantile(usual, 0.5) - *std::max_element(logs[1].begin(), logs[1].begin() + typical.count);
}

bool probes_object(const Evidence& evidence, const CertifyOptions& options) {
  if (evidence.probes == nullptr) return false;
  std::vector<Record> probes;
  for (const std::uint64_t index : *evidence.probes)
    probes.push_back(evidence.sampler->records()[index]);
  const auto test = test_fit(evidence.sampler->cloud(), *evidence.likelihood, probes,
                             evidence.calibrated, evidence.key.child(1));
  return test && test->p_value < (1 - options.confidence) / 10;
}

// In radians per unit of time. A term must turn the state within the longest time, and before the
// state decays; and a live run looks only for terms of the probes' strength.
double weakest_visible(const Evidence& evidence, const CertifyOptions& options,
                       const Experiment& longest) {
  const auto scales_of = [&](const Experiment& experiment) {
    return evidence.likelihood->scales(experiment, evidence.sampler->moments().mean);
  };
  const Scales scales = scales_of(longest);
  double weakest = std::max(1 / longest.time, fastest_decay(scales));
  if (evidence.probes == nullptr) return weakest;
  weakest = std::max(weakest, probe_strength(options.tolerance, scales));
  for (const std::uint64_t index : *evidence.probes) {
    const Experiment& probe = evidence.sampler->records()[index].experiment;
    weakest = std::max(weakest, probe_strength(options.tolerance, scales_of(probe)));
  }
  return weakest;
}

void state_limits(const Evidence& evidence, const CertifyOptions& options,
                  Certificate& certificate) {
  certificate.assumptions = {"the Hamiltonian and the noise stay the same during the run",
                             "the true parameters lie within the prior",
                             "states, measurements and times are as stated, up to the noise model"};
  const Experiment* longest = nullptr;
  bool pulses = false;
  bool inverts = false;
  std::set<std::string> settings;
  for (const Record& record : evidence.sampler->records()) {
    if (record.experiment.time > (longest != nullptr ? longest->time : 0))
      longest = &record.experiment;
    pulses |= !record.experiment.pauli_pulses.empty();
    inverts |= !record.experiment.inversion.empty();
    settings.insert(record.experiment.prepare + '/' + record.experiment.measure);
  }
  std::vector<std::string> pinned;
  for (std::size_t p = 0; p < options.target.size(); ++p) {
    if (!std::ranges::binary_search(evidence.model->prior.free(), p))
      pinned.push_back(evidence.model->parameters[p].name);
  }
  if (!pinned.empty())
    certificate.assumptions.push_back(fmt::format(
        "pinned parameters have the job's values; they were not measured ({})", listed(pinned)));
  if (inverts)
    certificate.assumptions.emplace_back("the trusted simulator applies the inversion exactly");
  if (!evidence.calibrated)
    certificate.assumptions.emplace_back(
        "Liu-West moves gave the true posterior; they tend to be overconfident");
  certificate.blind_spots = {
      fmt::format("terms that do not change the outcomes of the state/measurement pairs used ({})",
                  listed({settings.begin(), settings.end()}, 6))};
  if (longest != nullptr) {
    const std::string& unit = evidence.model->time_unit;
    certificate.blind_spots.push_back(fmt::format(
        "terms outside the model that are weaker than about {:.2g}{}",
        weakest_visible(evidence, options, *longest), unit.empty() ? "" : " rad/" + unit));
  }
  if (!evidence.model->controls.empty()) {
    certificate.blind_spots.push_back(
        fmt::format("what the device does at other settings of {} than those used",
                    listed(evidence.model->controls)));
  }
  if (pulses) {
    certificate.assumptions.emplace_back("the Pauli pulses are ideal and instant");
    certificate.blind_spots.emplace_back("terms outside the model that the pulses cancel");
  }
  if (inverts) {
    certificate.blind_spots.emplace_back(
        "terms outside the model that do not commute with it, which long evolutions average away");
  }
}

}  // namespace

std::uint64_t CertifyOptions::probes_needed() const {
  return static_cast<std::uint64_t>(std::ceil(3 - 2 * std::log2(1 - confidence)));
}

bool shown_within(const Evidence& evidence, const CertifyOptions& options) {
  return probability_within(evidence, options) >= options.confidence &&
         resting_on_prior(evidence).empty();
}

bool excludes_target(const Evidence& evidence, const CertifyOptions& options) {
  const double risk = 1 - options.confidence;
  if (probability_within(evidence, options) > risk) return false;
  if (resolves_tolerance(evidence.sampler->moments(), options)) return true;
  // Wilks: at the truth, twice the deficit against the maximum is chi-square, and a typical
  // particle lies d / 2 below the maximum.
  const auto degrees = static_cast<double>(evidence.model->prior.free().size());
  const double level = evidence.probes != nullptr ? risk / kLooks : risk;
  return 2 * likelihood_deficit(evidence, options) >
         chi_square_quantile(degrees, 1 - level) - degrees + 1;
}

Certificate certify(const Evidence& evidence, const CertifyOptions& options,
                    const std::optional<FitTest>& fit) {
  Certificate result;
  result.confidence = options.confidence;
  result.target = options.target;
  result.tolerance = options.tolerance;
  result.probes = evidence.probes != nullptr ? evidence.probes->size() : 0;
  result.probability_outside = tolerance_probabilities(evidence.sampler->cloud(), options);
  for (double& probability : result.probability_outside) probability = std::min(1.0, probability);
  result.probability = result.probability_outside.back();
  result.probability_outside.pop_back();
  state_limits(evidence, options, result);

  // The worst parameter is the one whose 95% interval reaches farthest, in units of its tolerance.
  const Moments& moments = evidence.sampler->moments();
  double farthest = -1;
  for (std::size_t p = 0; p < options.target.size(); ++p) {
    const double reach =
        (std::abs(moments.mean[p] - options.target[p]) + 2 * std::sqrt(moments.variance[p])) /
        options.tolerance[p];
    if (reach > farthest)
      std::tie(farthest, result.worst_parameter) =
          std::tie(reach, evidence.model->parameters[p].name);
  }

  const auto decide = [&](Verdict verdict, std::string reason) {
    result.verdict = verdict;
    result.reason = std::move(reason);
    return result;
  };
  if (evidence.sampler->pending())
    return decide(Verdict::undecided, "some data are not yet in the posterior");
  if (too_few_effective(*evidence.model, evidence.sampler->moments()))
    return decide(Verdict::undecided, "too few particles carry weight");
  // Liu-West moves cope with experiments that were chosen for their cloud, but not with any data.
  if (fit && !fit->adequate && !evidence.calibrated && evidence.probes == nullptr) {
    return decide(Verdict::undecided,
                  "the model does not fit, but Liu-West moves may have missed the values that do; "
                  "use exact likelihoods and smc.move = \"mcmc\"");
  }
  if (fit && !fit->adequate)
    return decide(Verdict::fail,
                  fmt::format("the data reject the model (p = {:.2g})", fit->p_value));
  if (probes_object(evidence, options))
    return decide(Verdict::fail, "the probe experiments show terms outside the model");
  if (excludes_target(evidence, options))
    return decide(Verdict::fail,
                  fmt::format("{} is outside its tolerance", result.worst_parameter));
  if (result.probability < options.confidence)
    return decide(Verdict::undecided,
                  fmt::format("the data do not settle whether {} is within its tolerance",
                              result.worst_parameter));
  if (const auto names = resting_on_prior(evidence); !names.empty()) {
    return decide(Verdict::undecided,
                  fmt::format("it is the prior, and not the data, that puts {} within tolerance",
                              listed(names)));
  }
  if (!fit)
    return decide(Verdict::undecided,
                  "the parameters are within tolerance, but the model could not be tested");
  if (evidence.probes != nullptr && result.probes < options.probes_needed()) {
    return decide(Verdict::undecided,
                  "the parameters are within tolerance, but the search for terms outside the model "
                  "is not complete");
  }
  return decide(Verdict::pass,
                "every parameter is within its tolerance, and the model fits the data");
}

}  // namespace qhl
