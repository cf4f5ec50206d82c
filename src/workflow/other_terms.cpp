#include "workflow/other_terms.hpp"

#include <algorithm>
#include <numeric>

#include "base/statistics.hpp"
#include "design/term_probe.hpp"

namespace qhl {
namespace {

constexpr std::size_t kSuspects = 3;
// Of the hypotheses that the fit has evaluated. It leaves room for compiling, and for estimates of
// cost that are twofold off.
constexpr double kSuspectsShare = 0.1;
// Of a window, in its own hypotheses: what all terms may cost, and what suspects may.
constexpr double kWindowBudget = 5000;
constexpr double kSuspectWindowBudget = 200;
// A smaller gain is within what chance gives the best of a few dozen.
constexpr double kLeastSuspectGain = 3;
// A live run stops the moment that its limits allow, so they have only this share of the risk.
constexpr double kRiskOfLimits = 0.1;
// Of the parameters of a local fit, so many tell how far shared shots widen the errors.
constexpr std::size_t kParametersCompared = 16;

Examination examination_of(const Inquiry& inquiry, double budget) {
  return {&inquiry.job.model,
          std::span(inquiry.sampler.records()).first(inquiry.sampler.state().exponents.begin),
          centre_of(inquiry),
          inquiry.sampler.cloud().ranks(),
          inquiry.patience,
          budget};
}

// The largest ratio of a true variance to that by the curvature alone.
double inflation_of(const Inquiry& inquiry, const Tally& tally) {
  const std::vector<std::size_t>& free = inquiry.job.model.prior.free();
  const std::size_t count = std::min(kParametersCompared, free.size());
  double inflation = 1;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t place = (2 * k + 1) * free.size() / (2 * count);
    inflation = std::max(inflation,
                         inquiry.sampler.moments().variance[free[place]] / tally.variance(place));
  }
  return inflation;
}

// The plans of the windows at the qubit that fits worst, and the terms that touch them.
std::vector<PatchPlan> around_worst_qubit(const LocalState& local, std::vector<Term>& terms) {
  const std::vector<double>& p_values = local.report.p_value;
  const int worst = !local.report.misfit_qubits.empty()
                        ? local.report.misfit_qubits[0]
                        : static_cast<int>(std::ranges::min_element(p_values) - p_values.begin());
  std::vector<PatchPlan> plans = local.plans;
  std::erase_if(plans,
                [&](const PatchPlan& plan) { return std::ranges::count(plan.window, worst) == 0; });
  std::erase_if(terms, [&](const Term& term) {
    const Qubits own = term.qubits();
    return !own.empty() && std::ranges::none_of(plans, [&](const PatchPlan& plan) {
      return std::ranges::find_first_of(own, plan.window) != own.end();
    });
  });
  return plans;
}

}  // namespace

std::vector<double> centre_of(const Inquiry& inquiry) {
  return inquiry.sampler.modes(inquiry.key_for(Purpose::assess).child(kFindModes)).at(0).mean;
}

TermReport examine_terms(const Inquiry& inquiry, std::span<const Term> terms,
                         ProfileOptions options) {
  const std::optional<LocalState>& local = inquiry.sampler.state().local;
  const Tally tally =
      local ? local_tally_of(examination_of(inquiry, kWindowBudget), terms, local->plans)
            : tally_of(examination_of(inquiry, HUGE_VAL), terms);
  if (local) options.inflation = inflation_of(inquiry, tally);
  TermReport report{tally.profiles(options), {}};
  for (const std::size_t place : options.watched)
    report.variances.push_back(options.inflation * tally.variance(place));
  return report;
}

std::vector<ExcludedTerm> excluded_of(std::span<const Term> terms,
                                      std::span<const TermProfile> profiles) {
  std::vector<ExcludedTerm> excluded;
  for (std::size_t t = 0; t < terms.size(); ++t)
    excluded.push_back({terms[t].name, profiles[t].limit.value_or(NAN)});
  return excluded;
}

std::vector<Suspect> suspects_of(const Inquiry& inquiry) {
  std::vector<Term> terms;
  try {
    terms = candidates_of(inquiry.job.model, inquiry.job.candidates).terms;
  } catch (const Error&) {  // too many, which only `discover` need refuse
    return {};
  }
  const SamplerState& state = inquiry.sampler.state();
  const std::vector<PatchPlan> plans =
      state.local ? around_worst_qubit(*state.local, terms) : std::vector<PatchPlan>();
  const double hypotheses = state.simulator_calls / static_cast<double>(inquiry.experiments());
  const Tally tally =
      state.local ? local_tally_of(examination_of(inquiry, kSuspectWindowBudget), terms, plans)
                  : tally_of(examination_of(inquiry, kSuspectsShare * hypotheses), terms);
  const std::vector<TermProfile> profiles = tally.profiles({});
  std::vector<Suspect> suspects;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (profiles[t].gain >= kLeastSuspectGain)
      suspects.push_back({terms[t].name, profiles[t].size, profiles[t].gain});
  }
  std::ranges::stable_sort(suspects, std::greater(), &Suspect::gain);
  suspects.resize(std::min(suspects.size(), kSuspects));
  return suspects;
}

OtherTerms::OtherTerms(const Inquiry& inquiry)
    : inquiry_(&inquiry),
      limit_(inquiry.job.certify.value().other_terms.value()),
      deviations_(-normal_quantile(kRiskOfLimits * inquiry.job.certify.value().risk())) {
  std::vector<Term> terms = candidates_of(inquiry.job.model, inquiry.job.candidates).terms;
  std::erase_if(terms, [](const Term& term) { return term.noise != nullptr; });
  excluded_ = excluded_of(terms, examine_terms(inquiry, terms, {deviations_}).profiles);
  // Late records narrow the sizes that can be judged, and may leave no limit where early ones give
  // one.
  latest_ = linear_time(terms, limit_);
  const Examination all = examination_of(inquiry, HUGE_VAL);
  if (!inquiry.sampler.local())
    std::ranges::copy_if(all.records, std::back_inserter(early_),
                         [&](const Record& record) { return record.experiment.time <= latest_; });
  if (!early_.empty() && early_.size() < all.records.size()) {
    const auto profiles = tally_of({all.model, early_, all.x, all.ranks, all.patience}, terms)
                              .profiles({deviations_});
    for (std::size_t t = 0; t < terms.size(); ++t)
      excluded_[t].limit = std::fmin(excluded_[t].limit, profiles[t].limit.value_or(NAN));
  }
  std::vector<std::size_t> order(terms.size());
  std::iota(order.begin(), order.end(), 0);
  const auto limit_of = [&](std::size_t t) {
    return std::isnan(excluded_[t].limit) ? HUGE_VAL : excluded_[t].limit;
  };
  std::ranges::stable_sort(order, std::greater(), limit_of);
  for (const std::size_t t : order) {
    if (limit_of(t) > limit_) open_.push_back(terms[t]);
  }
}

std::optional<Experiment> OtherTerms::probe_within(const DesignOptions& options,
                                                   std::span<const Term> terms) const {
  if (inquiry_->sampler.local() || !options.sets_all_controls(inquiry_->job.model))
    return std::nullopt;
  DesignContext context = inquiry_->design_context();
  context.options = &options;
  return design_term_probe(context, {terms, early_, latest_, limit_, deviations_});
}

std::optional<Experiment> OtherTerms::probe() const {
  return probe_within(inquiry_->job.design, open_);
}

std::string OtherTerms::objection() const {
  // Listing all outcomes of more qubits would take long.
  constexpr int kMostAdvisedQubits = 10;
  std::vector<std::string> names;
  names.reserve(open_.size());
  for (const Term& term : open_) names.push_back(term.name);
  DesignOptions free;
  free.inverts = false;
  free.prepare = free.measure = kAny;
  free.controls = inquiry_->job.design.controls;
  const std::optional<Experiment> help = inquiry_->job.model.qubits() <= kMostAdvisedQubits
                                             ? probe_within(free, std::span(open_).first(1))
                                             : std::nullopt;
  return fmt::format("the data do not show that {} {} below {}; {}", listed(names, 6),
                     names.size() > 1 ? "are" : "is", limit_,
                     help ? fmt::format("to see {}, prepare {}, evolve for {:.3g}, and measure {}",
                                        names[0], help->prepare, help->time, help->measure)
                          : fmt::format("to see {}, measure its qubits in all bases, from several "
                                        "states and at short times",
                                        names[0]));
}

}  // namespace qhl
