#include "workflow/run_summary.hpp"

#include <algorithm>
#include <limits>

#include "assess/cramer_rao.hpp"
#include "assess/diagnostics.hpp"
#include "assess/region.hpp"
#include "assess/wrong_units.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"
#include "smc/estimated_update.hpp"
#include "workflow/certification.hpp"
#include "workflow/drift_watch.hpp"
#include "workflow/other_terms.hpp"

namespace qhl {
namespace {

StabilitySummary summarise_stability(const std::vector<double>& ratios) {
  const auto unstable =
      std::count_if(ratios.begin(), ratios.end(), [](double ratio) { return ratio >= 1; });
  return {quantile(ratios, 0.5), quantile(ratios, 1),
          static_cast<double>(unstable) / static_cast<double>(ratios.size())};
}

std::string local_misfit_warning(const LocalState& local) {
  std::vector<std::string> qubits;
  qubits.reserve(local.report.misfit_qubits.size());
  for (const int qubit : local.report.misfit_qubits) qubits.push_back(std::to_string(qubit));
  return fmt::format(
      "the model is inadequate: it does not fit the data (p = {:.2g}), {}. {}; the error bars hold "
      "only if the model is right",
      local.p_value,
      qubits.empty() ? "though no one qubit stands out" : "worst at qubit(s) " + listed(qubits),
      local.doubt.empty()
          ? "It lacks a term or a source of noise there, or the truth is outside the prior"
          : "The search may be at fault and not the model");
}

// A failed search and a wrong model both fit badly, and call for different remedies.
std::string misfit_warning(const Inquiry& inquiry, const FitTest& fit) {
  const Sampler& sampler = inquiry.sampler;
  if (const auto& local = sampler.state().local) return local_misfit_warning(*local);
  if (sampler.state().fit && !sampler.converged()) {
    return fmt::format(
        "the best peak that was found is inadequate: it does not fit the data (p = {:.2g}). The "
        "search may be at fault and not the model; make the fit converge before you change the "
        "model",
        fit.p_value);
  }
  const char* causes =
      "Either it lacks a term or a source of noise, or the run is lost on a wrong mode";
  if (sampler.tracks()) {
    causes =
        "Either it lacks a term or a source of noise, or the device drifts in other ways than "
        "[drift] says";
  } else if (sampler.state().fit) {
    causes =
        "Independent searches agree on the best fit, so the model lacks a term or a source of "
        "noise, or the truth is outside the prior";
  } else if (inquiry.state.recorded && sampler.calibrated()) {
    causes = "Either it lacks a term or a source of noise, or the truth is outside the prior";
  }
  return fmt::format(
      "the model is inadequate: it does not fit the data (p = {:.2g}). {}; the error bars hold "
      "only "
      "if the model is right",
      fit.p_value, causes);
}

std::vector<std::string> unit_warnings(const Inquiry& inquiry, const FitTest& fit) {
  const Sampler& sampler = inquiry.sampler;
  if (!inquiry.state.recorded || !inquiry.ended() || !sampler.has_likelihood_ratios()) return {};
  std::optional<std::string> hint;
  sampler.cloud().ranks().agree([&] {
    hint = hint_at_units(inquiry.job.model, *inquiry.likelihood, sampler.records(), fit,
                         inquiry.patience);
  });
  return hint ? std::vector{*hint} : std::vector<std::string>();
}

// A checkpoint must be prompt, so it gets no verdict, and a test of fit only if that is quick.
bool is_quick_to_test(const Inquiry& inquiry) {
  constexpr double kQuickOperations = 1e7;  // per hypothesis; a block of them takes under a second
  if (inquiry.state.recorded || !inquiry.sampler.has_likelihood_ratios()) return false;
  double operations = 0;
  for (const Record& record : inquiry.sampler.records()) {
    if (!inquiry.likelihood->can_run(record.experiment)) return false;
    operations += inquiry.likelihood->effort(record.experiment).operations;
  }
  return operations <= kQuickOperations;
}

Findings findings_of(const Inquiry& inquiry) {
  if (!inquiry.impossibility.empty())
    return {.test = FitTest{0, false}, .obstacle = inquiry.impossibility};
  Findings findings =
      inquiry.ended() || is_quick_to_test(inquiry) ? inquiry.test_all_records() : Findings();
  if (!inquiry.sampler.converged())
    findings.obstacle = "the fit has not converged, so it supports neither a pass nor a failure";
  if (!inquiry.ended()) findings.obstacle = "the run is not finished";
  if (inquiry.ended()) findings.drift = drift_of(inquiry, findings);
  return findings;
}

// A fit of recorded data has it already. A live run leaves it out where it would not come cheaply.
std::optional<std::vector<double>> cramer_rao_std(const Inquiry& inquiry, const Findings& findings,
                                                  const std::vector<double>& x) {
  constexpr double kShareOfCalls = 0.02;
  const Sampler& sampler = inquiry.sampler;
  const Prior& prior = inquiry.job.model.prior;
  if (!inquiry.ended() || !findings.test || !inquiry.impossibility.empty() ||
      !sampler.has_likelihood_ratios())
    return std::nullopt;
  std::vector<double> covariance;
  if (findings.best) {
    covariance = findings.best->covariance;
  } else if (calls_for_bound(prior, sampler.records()) <=
             kShareOfCalls * sampler.state().simulator_calls) {
    sampler.cloud().ranks().agree([&] {
      covariance = bound_of(*inquiry.likelihood, prior, sampler.records(), x,
                            inquiry.key_for(Purpose::assess).child(Purpose::trial));
    });
  }
  const std::size_t d = prior.free().size();
  std::vector<double> bounds(prior.size());
  for (std::size_t a = 0; a < d; ++a) {
    if (covariance.empty() || !std::isfinite(covariance[a * d + a])) return std::nullopt;
    bounds[prior.free()[a]] = std::sqrt(covariance[a * d + a]);
  }
  return bounds;
}

void add_warnings(const Inquiry& inquiry, Summary& summary) {
  std::vector<std::string>& warnings = summary.warnings = inquiry.state.warnings;
  const auto add = [&](const std::vector<std::string>& more) {
    warnings.insert(warnings.end(), more.begin(), more.end());
  };
  add(setup_warnings(inquiry.job.model, *inquiry.likelihood, inquiry.job.smc,
                     inquiry.sampler.local()));
  if (!inquiry.impossibility.empty()) return add({inquiry.impossibility});
  if (!inquiry.sampler.converged()) add({convergence_warning(inquiry.sampler)});
  if (inquiry.sampler.pending()) return;

  if (summary.fit && !summary.fit->adequate) {
    add({misfit_warning(inquiry, *summary.fit)});
    add(unit_warnings(inquiry, *summary.fit));
  }
  if (inquiry.ended()) add(drift_warnings(inquiry, summary.drift));
  if (const std::optional<LocalState>& local = inquiry.sampler.state().local) {
    add(local->warnings);
    if (local->p_value > 1)
      add(
          {"the records have too few shots each for a local test of fit, so the model was not "
           "tested"});
  } else if (!can_run_all(*inquiry.likelihood, inquiry.sampler.records())) {
    add({"no built-in kernel can run this model, so its fit to the data was not tested"});
  }
  if (inquiry.stop_reason == StopReason::collapsed) {
    add(
        {"all particles are the same, so no experiment can be chosen and the error bars mean "
         "nothing; raise smc.particles"});
  } else if (const auto narrow = inquiry.too_narrow()) {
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
  if (inquiry.sampler.state().underused > 0) {
    add(
        {fmt::format("{} record(s) had more shots than Liu-West moves can use, so the error bars "
                     "are wider than the data allow and the "
                     "evidence is too high; take fewer shots, or use smc.move = \"mcmc\"",
                     inquiry.sampler.state().underused)});
  }
  if (inquiry.sampler.state().redraws > 0) {
    add({fmt::format(
        "all or nearly all estimated likelihoods were zero {} time(s), and more samples were drawn "
        "(up to {} times as many)",
        inquiry.sampler.state().redraws, kMostEffort)});
  }
  add(posterior_warnings(inquiry.job.model, inquiry.sampler,
                         summary.covariance ? &*summary.covariance : nullptr, summary.modes.value(),
                         inquiry.key_for(Purpose::assess).child(kExamineShape)));
}

void add_derived(const Inquiry& inquiry, Summary& summary) {
  const std::vector<Derived>& derived = inquiry.job.derived;
  if (derived.empty()) return;
  const auto values = derived_values(inquiry.sampler.cloud(), derived);
  auto& by_name = summary.derived.emplace();
  std::vector<std::string> undefined;
  for (std::size_t k = 0; k < derived.size(); ++k) {
    if (const std::optional<DerivedValue>& value = values[k]) {
      by_name[derived[k].name] = *value;
    } else {
      undefined.push_back(derived[k].name);
    }
  }
  if (!undefined.empty())
    summary.warnings.push_back(fmt::format(
        "the formula of {} has no finite value in part of the posterior, so it is left out",
        listed(undefined)));
}

}  // namespace

Summary summarise(const Inquiry& inquiry, StopReason interruption) {
  const Cloud& cloud = inquiry.sampler.cloud();
  const SamplerState& state = inquiry.sampler.state();
  const Model& model = inquiry.job.model;
  // A pass that has paused has moved some particles since the moments were taken.
  const Moments now =
      inquiry.sampler.notes() != nullptr ? moments(cloud, state.moments.mean) : state.moments;
  Summary summary;
  summary.command = inquiry.state.command;
  summary.status = inquiry.ended() ? Status::finished : Status::interrupted;
  summary.stop_reason = inquiry.ended() ? inquiry.stop_reason : interruption;
  summary.seed = inquiry.job.seed;
  summary.ranks = cloud.ranks().size();
  summary.particles = cloud.total();
  summary.experiments = inquiry.experiments();
  for (const Record& record : inquiry.sampler.records()) {
    if (!record.signals.empty()) continue;
    summary.shots += record.experiment.shots;
    summary.evolution_time += static_cast<double>(record.experiment.shots) * record.experiment.time;
  }
  summary.simulator_calls = state.simulator_calls;
  summary.simulator_time = state.simulator_time;

  const bool local = inquiry.sampler.local();
  using Radius = Region::Radius;
  const Region region(cloud, model.prior, now.mean,
                      local                          ? Radius::few_draws
                      : inquiry.sampler.calibrated() ? Radius::calibrated
                                                     : Radius::normal);
  summary.parameters = model.parameter_names();
  summary.units = model.parameter_units();
  summary.mean = now.mean;
  summary.covariance = region.covariance_matrix();
  summary.std = now.deviation();
  summary.interval = marginal_intervals(cloud, now);
  // One update of very many shots can leave all particles on one double, which is still no
  // certainty.
  for (const std::size_t p : model.prior.free()) {
    const double rounding = std::abs(summary.mean[p]) * std::numeric_limits<double>::epsilon();
    if (summary.std[p] >= rounding) continue;
    summary.std[p] = rounding;
    if (summary.covariance) (*summary.covariance)[p][p] = rounding * rounding;
    summary.interval[p] = {summary.mean[p] - 2 * rounding, summary.mean[p] + 2 * rounding};
  }
  summary.region = {kCredibleLevel, region.radius_squared()};
  summary.ess = now.effective_sample_size;
  summary.log_evidence = local ? NAN : state.log_evidence;
  summary.log_evidence_error = local ? NAN : inquiry.sampler.evidence_error();
  summary.method = local ? "local" : "full";
  if (state.local && state.exponents.begin > 0) summary.local = state.local->report;
  summary.converged = inquiry.sampler.converged();
  summary.modes = inquiry.sampler.modes(inquiry.key_for(Purpose::assess).child(kFindModes));
  summary.resamplings = state.resamplings;
  summary.recoveries = inquiry.state.recoveries;
  const Findings findings = findings_of(inquiry);
  summary.fit = findings.test;
  summary.drift = findings.drift;
  summary.cramer_rao_std = cramer_rao_std(inquiry, findings, summary.modes->at(0).mean);
  for (std::size_t p = 0; p < inquiry.job.smc.drift.size(); ++p) {
    if (inquiry.job.smc.drift[p] == 0) continue;
    (summary.tracked ? *summary.tracked : summary.tracked.emplace())
        .push_back(summary.parameters[p]);
  }
  if (!inquiry.trace.stability.empty())
    summary.stability = summarise_stability(inquiry.trace.stability);
  if (inquiry.truth() != nullptr) {
    summary.truth = *inquiry.truth();
    summary.loss = squared_distance(summary.mean, *inquiry.truth(), parameters_in_loss(model));
    summary.truth_in_region = region.contains(*inquiry.truth());
  }
  if (inquiry.state.command == RunCommand::certify) {
    const Certificate& certificate =
        summary.certificate.emplace(Certification(inquiry).certificate(findings));
    summary.verdict = certificate.verdict;
    summary.probability = certificate.probability;
  }
  add_warnings(inquiry, summary);
  add_derived(inquiry, summary);
  if (inquiry.ended() && summary.fit && !summary.fit->adequate && inquiry.impossibility.empty() &&
      inquiry.names_suspects && !inquiry.sampler.tracks())
    summary.suspects = suspects_of(inquiry);
  if (const std::optional<TermFindings>& terms = inquiry.discovery)
    std::tie(summary.found, summary.excluded, summary.ambiguous) =
        std::tie(terms->found, terms->excluded, terms->ambiguous);
  summary.seconds = inquiry.state.seconds + inquiry.clock.seconds();
  return summary;
}

Progress progress_of(const Inquiry& inquiry) {
  const Exponents& exponents = inquiry.sampler.state().exponents;
  const auto total = static_cast<double>(inquiry.state.recorded ? inquiry.experiments()
                                                                : inquiry.job.stop.experiments);
  // Tempering raises the power about geometrically, from one over the number of shots.
  double shots = 1;
  for (std::size_t r = exponents.begin; r < exponents.end; ++r)
    shots += static_cast<double>(inquiry.sampler.records()[r].experiment.shots);
  const double share = exponents.end > exponents.begin
                           ? std::log1p(exponents.current * shots) / std::log1p(shots)
                           : 0;
  const double done = std::max(static_cast<double>(inquiry.trace.size()),
                               static_cast<double>(exponents.begin) +
                                   share * static_cast<double>(exponents.end - exponents.begin));
  // A Metropolis move goes over all records so far, so the work grows with their square.
  const double work = std::pow(
      done / std::max(1.0, total),
      inquiry.sampler.calibrated() && !inquiry.sampler.tracks() && !inquiry.state.recorded ? 2 : 1);
  if (const std::optional<FitState>& fit = inquiry.sampler.state().fit;
      fit && (fit->round || !fit->search.done)) {
    // Neither part knows how long it will take.
    return {"record", done, total, 0,
            fit->round ? fmt::format("sampling, round {}", fit->round->number + 1)
                       : fmt::format("searching, generation {}", fit->search.generation + 1)};
  }
  if (const std::optional<LocalState>& local = inquiry.sampler.state().local;
      local && inquiry.state.recorded) {
    return {
        "record", done, total, 0,
        fmt::format("local fit, generation {}, stage {}", local->generation + 1, local->stage + 1)};
  }
  return {inquiry.state.recorded ? "record" : "experiment", done, total, work,
          fmt::format("uncertainty {:.2g}", std::sqrt(inquiry.variance()))};
}

}  // namespace qhl
