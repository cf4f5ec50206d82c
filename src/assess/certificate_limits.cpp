#include <algorithm>
#include <set>

#include "assess/certificate.hpp"
#include "base/error.hpp"
#include "design/designer.hpp"
#include "design/time_scales.hpp"

namespace qhl {
namespace {

// In radians per unit of time. A term must turn the state within the longest time, and before the
// state decays; and a live run looks only for terms of the probes' strength.
double weakest_visible(const Evidence& evidence, const CertifyOptions& options,
                       const Experiment& longest) {
  const auto scales_of = [&](const Experiment& experiment) {
    return evidence.likelihood->scales(experiment, evidence.sampler->moments().mean);
  };
  const Scales scales = scales_of(longest);
  double weakest = std::max(1 / longest.time, fastest_decay(scales));
  if (!evidence.live() || options.tolerance.empty()) return weakest;
  weakest = std::max(weakest, probe_strength(options.tolerance, scales));
  for (const std::uint64_t index : *evidence.probes) {
    const Experiment& probe = evidence.sampler->records()[index].experiment;
    weakest = std::max(weakest, probe_strength(options.tolerance, scales_of(probe)));
  }
  return weakest;
}

std::string shortened(const std::string& setting) {
  constexpr std::size_t kLongest = 24;
  return setting.size() <= kLongest ? setting : setting.substr(0, kLongest) + "...";
}

}  // namespace

void state_limits(const Evidence& evidence, const CertifyOptions& options,
                  Certificate& certificate) {
  certificate.assumptions = {evidence.sampler->tracks()
                                 ? "the device drifts no faster than [drift] says; the verdict is "
                                   "on its values at the last record"
                                 : "the Hamiltonian and the noise stay the same during the run",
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
    settings.insert(shortened(record.experiment.prepare) + '/' +
                    shortened(record.experiment.measure));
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
  if (!evidence.sampler->calibrated())
    certificate.assumptions.emplace_back(
        "Liu-West moves gave the true posterior; they tend to be overconfident");
  if (evidence.sampler->local()) {
    certificate.assumptions.emplace_back(
        "the errors are normal, as the local likelihood takes them to be, and the records that it "
        "left out agree with the rest");
  }
  certificate.blind_spots = {
      fmt::format("terms that do not change the outcomes of the state/measurement pairs used ({})",
                  listed({settings.begin(), settings.end()}, 6))};
  if (options.other_terms) {
    certificate.assumptions.emplace_back(
        "terms outside the model do not cancel each other's effects");
    certificate.blind_spots = {"terms outside the model that are not among the candidates"};
  } else if (longest != nullptr) {
    const std::string& unit = evidence.model->time_unit;
    certificate.blind_spots.push_back(fmt::format(
        "terms outside the model that are weaker than about {:.2g}{}",
        weakest_visible(evidence, options, *longest), unit.empty() ? "" : " rad/" + unit));
  }
  if (evidence.sampler->local()) {
    certificate.blind_spots.emplace_back(
        "terms that show only in correlations between distant qubits");
  }
  if (!evidence.model->controls.empty()) {
    certificate.blind_spots.push_back(
        fmt::format("what the device does at other settings of {} than those used",
                    listed(evidence.model->controls)));
  }
  if (pulses) certificate.assumptions.emplace_back("the Pauli pulses are ideal and instant");
  if (options.other_terms) return;
  if (pulses) {
    certificate.blind_spots.emplace_back("terms outside the model that the pulses cancel");
  }
  if (inverts) {
    certificate.blind_spots.emplace_back(
        "terms outside the model that do not commute with it, which long evolutions average away");
  }
}

}  // namespace qhl
