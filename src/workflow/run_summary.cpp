// The part of Run that reports.
#include <algorithm>
#include <limits>

#include "assess/diagnostics.hpp"
#include "assess/region.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"
#include "smc/estimated_update.hpp"
#include "workflow/run.hpp"

namespace qhl {
namespace {

StabilitySummary summarise_stability(const std::vector<double>& ratios) {
  const auto unstable =
      std::count_if(ratios.begin(), ratios.end(), [](double ratio) { return ratio >= 1; });
  return {quantile(ratios, 0.5), quantile(ratios, 1),
          static_cast<double>(unstable) / static_cast<double>(ratios.size())};
}

}  // namespace

Summary Run::summary(const std::string& interruption) const {
  const Cloud& cloud = sampler_.cloud();
  const SamplerState& state = sampler_.state();
  const Model& model = job_.model;
  Summary summary;
  summary.command = state_.command;
  summary.status = stop_reason_.empty() ? "interrupted" : "finished";
  summary.stop_reason = stop_reason_.empty() ? interruption : stop_reason_;
  summary.seed = job_.seed;
  summary.ranks = cloud.ranks().size();
  summary.particles = cloud.total();
  summary.experiments = experiments();
  for (const Record& record : sampler_.records()) {
    summary.shots += record.experiment.shots;
    summary.evolution_time += static_cast<double>(record.experiment.shots) * record.experiment.time;
  }
  summary.simulator_calls = state.simulator_calls;
  summary.simulator_time = state.simulator_time;

  const Region region(cloud, model.prior, state.moments.mean, metropolis());
  summary.parameters = model.parameter_names();
  summary.units = model.parameter_units();
  summary.mean = state.moments.mean;
  summary.covariance = region.covariance_matrix();
  summary.std = state.moments.deviation();
  summary.interval = marginal_intervals(cloud, state.moments);
  // One update of very many shots can leave all particles on one double, which is still no
  // certainty.
  for (const std::size_t p : model.prior.free()) {
    const double rounding = std::abs(summary.mean[p]) * std::numeric_limits<double>::epsilon();
    if (summary.std[p] >= rounding) continue;
    summary.std[p] = rounding;
    summary.covariance[p][p] = rounding * rounding;
    summary.interval[p] = {summary.mean[p] - 2 * rounding, summary.mean[p] + 2 * rounding};
  }
  summary.region = {kCredibleLevel, region.radius_squared()};
  summary.ess = state.moments.effective_sample_size;
  summary.log_evidence = state.log_evidence;
  summary.log_evidence_error = sampler_.evidence_error();
  summary.resamplings = state.resamplings;
  summary.recoveries = state_.recoveries;
  summary.fit = impossibility_.empty() ? test_all_records() : FitTest{0, false};
  if (!trace_.stability.empty()) summary.stability = summarise_stability(trace_.stability);
  if (truth() != nullptr) {
    summary.truth = *truth();
    summary.loss = squared_distance(summary.mean, *truth(), model.hamiltonian.size());
    summary.truth_in_region = region.contains(*truth());
  }
  if (state_.command == "certify") {
    Certificate& certificate =
        summary.certificate.emplace(certify(evidence(), *job_.certify, summary.fit));
    if (!impossibility_.empty()) {
      certificate.verdict = "fail";
      certificate.reason = "the data are impossible under the model";
    }
    summary.verdict = certificate.verdict;
    summary.probability = certificate.probability;
  }
  add_warnings(summary);
  summary.seconds = state_.seconds + clock_.seconds();
  return summary;
}

void Run::add_warnings(Summary& summary) const {
  std::vector<std::string>& warnings = summary.warnings = state_.warnings;
  const auto add = [&](const std::vector<std::string>& more) {
    warnings.insert(warnings.end(), more.begin(), more.end());
  };
  add(setup_warnings(job_.model, simulator_, job_.smc));
  if (!impossibility_.empty()) return add({impossibility_});
  if (sampler_.pending())
    return add(
        {"the latest data are not yet wholly in the posterior; resume the run to finish them"});

  if (summary.fit && !summary.fit->adequate) {
    const char* other_cause = state_.recorded && metropolis() ? "the truth is outside the prior"
                                                              : "the run is lost on a wrong mode";
    add(
        {fmt::format("the model is inadequate: it does not fit the data (p = {:.2g}). Either it "
                     "lacks a term or a source of noise, or {}; "
                     "the error bars hold only if the model is right",
                     summary.fit->p_value, other_cause)});
  }
  if (!summary.fit && experiments() > 0)
    add({"no built-in kernel can run this model, so its fit to the data was not tested"});
  if (stop_reason_ == "collapsed") {
    add(
        {"all particles are the same, so no experiment can be chosen and the error bars mean "
         "nothing; raise smc.particles"});
  } else if (const auto narrow = precision_limit(job_.model, sampler_, typical_experiment())) {
    add(
        {fmt::format("the uncertainty of {} is near the precision of a double, so the run cannot "
                     "go on; pin it to learn any other parameter further",
                     *narrow)});
  }
  if (summary.stability && summary.stability->median > 1) {
    add(
        {fmt::format("too few samples: in a typical update the noise of the estimated likelihoods "
                     "was {:.2g} times the bound of the "
                     "stability condition; raise likelihood.samples (or lower the tolerance or "
                     "sigma), or use the echo measurement",
                     summary.stability->median)});
  }
  if (sampler_.state().underused > 0) {
    add(
        {fmt::format("{} record(s) had more shots than Liu-West moves can use, so the error bars "
                     "are wider than the data allow and the "
                     "evidence is too high; take fewer shots, or use smc.move = \"mcmc\"",
                     sampler_.state().underused)});
  }
  if (sampler_.state().redraws > 0) {
    add({fmt::format(
        "all or nearly all estimated likelihoods were zero {} time(s), and more samples were drawn "
        "(up to {} times as many)",
        sampler_.state().redraws, kMostEffort)});
  }
  add(posterior_warnings(job_.model, sampler_, summary.covariance,
                         key_for(Purpose::assess).child(3)));
}

}  // namespace qhl
