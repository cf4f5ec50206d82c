#include "workflow/certification.hpp"

#include "base/error.hpp"
#include "base/statistics.hpp"
#include "design/challenge.hpp"
#include "workflow/drift_watch.hpp"
#include "workflow/other_terms.hpp"

namespace qhl {
namespace {

// A run that stops the moment it may pass would pass too many devices that are just outside. So it
// goes on until only this share of the risk is left, which takes a few more experiments.
constexpr double kRiskToStop = 0.1;
// While the model is in doubt, probes go on up to so many times their usual number.
constexpr std::uint64_t kMostRoundsOfProbes = 3;
// Of the search for the rivals that a challenge is aimed at.
constexpr int kChallengeGenerations = 6;

}  // namespace

void Certification::expect_possible(const JobSpec& job) {
  if (job.certify && job.certify->other_terms)
    located(job.source.name, [&] { return candidates_of(job.model, job.candidates); });
  if (!job.certify)
    refuse("{}: the table [certify] is required, with a target and a tolerance", job.source.name);
}

Certification::Next Certification::next() const {
  if (!inquiry_->sampler.converged() || inquiry_->experiments() == 0)
    return Next::learn;  // it could give no verdict
  if (!inquiry_->sampler.has_likelihood_ratios())
    return is_settled_by_errors() ? Next::stop : Next::learn;
  const RunState& state = inquiry_->state;
  const Evidence now = evidence();
  const std::vector<std::uint64_t>& wagered = state.wager.records;
  if (!wagered.empty() && wagered.back() + 1 == inquiry_->experiments() &&
      wager_is_won(now, *options_))
    return Next::stop;

  const bool within = shown_within(now, *options_);
  const std::uint64_t needed = options_->probes_needed();
  // A run that had to recover may have met a term outside the model, and never get within.
  if ((within || state.recoveries > 0) && state.probes.size() < needed) return Next::probe;
  const bool sure =
      within && 1 - probability_within(now, *options_) <= kRiskToStop * options_->risk();
  if ((sure || state.rejected) && doubts_model())
    return state.probes.size() < kMostRoundsOfProbes * needed ? Next::probe : Next::stop;
  if (sure) return after_tolerances();
  if (!seems_outside(now, *options_)) return Next::learn;
  // Without a kernel of its own there is no wager to win.
  return can_run_all(*inquiry_->likelihood, inquiry_->sampler.records()) ? Next::challenge
                                                                         : Next::stop;
}

Certification::Next Certification::after_tolerances() const {
  if (!options_->require.empty()) {
    const Certificate now = certify(evidence(), *options_, inquiry_->test_all_records());
    if (now.verdict == Verdict::fail) return Next::stop;
    if (now.verdict != Verdict::pass || 1 - now.probability > kRiskToStop * options_->risk())
      return Next::learn;
  }
  if (!options_->other_terms) return Next::stop;
  const OtherTerms others(*inquiry_);
  term_probe_ = others.bounded() ? std::nullopt : others.probe();
  return term_probe_ ? Next::term_probe : Next::stop;
}

bool Certification::is_settled_by_errors() const {
  const Certificate now = certificate(inquiry_->test_all_records());
  return now.verdict == Verdict::fail ||
         (now.verdict == Verdict::pass && 1 - now.probability <= kRiskToStop * options_->risk());
}

bool Certification::doubts_model() const {
  return !inquiry_->test_all_records().test.value_or(FitTest()).adequate ||
         probes_object(evidence(), *options_);
}

Experiment Certification::design(Next kind) const {
  if (kind == Next::term_probe) return term_probe_.value();
  return kind == Next::probe ? probe() : challenge();
}

// Where the posterior is not within tolerance, the probe undoes the target in its place.
Experiment Certification::probe() const {
  DesignContext context = inquiry_->design_context();
  Moments centre = *context.moments;
  if (probability_within(evidence(), *options_) < options_->confidence) {
    for (const std::size_t p : inquiry_->job.model.prior.free()) {
      if (p < options_->target.size()) centre.mean[p] = options_->target[p];
    }
  }
  context.moments = &centre;
  return design_probe(context, options_->tolerance);
}

// Rivals weigh as the root of their likelihood, since those that lag are still to be beaten too.
Experiment Certification::challenge() const {
  const Evidence now = evidence();
  const Draws typical = now.typical();
  const std::vector<Record> records = now.wager->among(now.sampler->records());
  const RivalSearch search{.generations = records.empty() ? 0 : kChallengeGenerations,
                           .key = now.key.child(Purpose::design),
                           .patience = now.patience};
  Rivals rivals;
  now.sampler->cloud().ranks().agree([&] {
    rivals =
        ToleranceBox(now.model->prior, *options_).rivals(*now.likelihood, records, typical, search);
  });
  Row weights = rivals.log_likelihoods;
  for (double& weight : weights) weight = std::max(weight / 2, -1e300);
  const double total = log_sum_exp(weights);
  for (double& weight : weights) weight = std::exp(weight - total);
  return design_challenge(inquiry_->design_context(), {&typical, &rivals.draws, weights});
}

void Certification::note(Next kind, const Record& record, RunState& state) const {
  if (kind == Next::learn) return;
  const std::uint64_t place = inquiry_->experiments();
  if (kind != Next::challenge) state.probes.push_back(place);
  if (!inquiry_->likelihood->can_run(record.experiment)) return;
  const Evidence now = evidence();
  state.wager.enter(*now.likelihood, record, place, now.typical(),
                    now.key.child(Purpose::estimate));
}

Certificate Certification::certificate(const Findings& findings) const {
  Certificate result = certify(evidence(), *options_, findings);
  if (options_->other_terms && findings.obstacle.empty() && findings.test) {
    const OtherTerms others(*inquiry_);
    result.excluded = others.excluded();
    if (result.verdict == Verdict::pass && !others.bounded()) {
      result.verdict = Verdict::undecided;
      result.reason = others.objection();
    } else if (result.verdict == Verdict::pass) {
      result.reason += fmt::format("; no other term is as large as {}", *options_->other_terms);
    }
  }
  if (result.verdict == Verdict::pass) {
    if (std::string reason = drift_objection(*inquiry_, findings.drift); !reason.empty())
      std::tie(result.verdict, result.reason) = std::pair(Verdict::undecided, std::move(reason));
  }
  if (result.verdict == Verdict::pass && !inquiry_->pooled_columns.empty()) {
    result.verdict = Verdict::undecided;
    result.reason = fmt::format(
        "rows that differ in {} were added up, so the fit may be to a mixture; say what that is "
        "with "
        "model.controls, data.where or data.ignore",
        listed(inquiry_->pooled_columns));
  }
  if (!inquiry_->impossibility.empty()) {
    result.verdict = Verdict::fail;
    result.reason = "the data are impossible under the model";
  }
  return result;
}

Evidence Certification::evidence() const {
  const Inquiry& inquiry = *inquiry_;
  // A local or tracked run has neither probes nor a wager, and is judged as records are.
  const bool live = !inquiry.state.recorded && inquiry.sampler.has_likelihood_ratios();
  return {.model = &inquiry.job.model,
          .likelihood = inquiry.likelihood.get(),
          .sampler = &inquiry.sampler,
          .probes = live ? &inquiry.state.probes : nullptr,
          .wager = live ? &inquiry.state.wager : nullptr,
          .key = inquiry.key_for(Purpose::assess).child(kJudgeDevice),
          .patience = inquiry.patience};
}

}  // namespace qhl
