#include "workflow/discover.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "assess/term_search.hpp"
#include "workflow/check.hpp"
#include "workflow/enlargement.hpp"
#include "workflow/method.hpp"
#include "workflow/other_terms.hpp"
#include "workflow/run_file.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {
namespace {

// Each fits the enlarged job in full, which may find a peak that the selection could not reach.
constexpr int kMostFullRounds = 3;
constexpr int kMostLocalRounds = 8;
// Terms that leave a bad fit are kept only if they explain this share of its excess deviance.
constexpr double kLeastMended = 0.5;
// A term cannot be told from another that would leave it within so many of its errors of 0.
constexpr double kAmbiguousErrors = 3;

// A candidate that has been added.
struct Found : Addition {
  std::size_t candidate;
  std::optional<double> gain;  // none in a local fit
};

class Discovery {
 public:
  Discovery(const JobSpec& job, const RunOptions& options, Communicator ranks, Observer& observer)
      : job_(with_method_for_any_terms(job, options.data.value())),
        options_(&options),
        ranks_(std::move(ranks)),
        observer_(&observer),
        candidates_(
            located(job.source.name, [&] { return candidates_of(job.model, job.candidates); })) {}

  // Returns the fit of the enlarged job, with the findings.
  Inquiry& run() {
    refit();
    const FitTest first = test_;
    const int rounds = job_.likelihood.local ? kMostLocalRounds : kMostFullRounds;
    bool settled = false;
    for (int round = 0; round < rounds && !settled; ++round) {
      observer_->note(fmt::format("examining {} candidates", candidates_.terms.size()));
      std::vector<Found> next = job_.likelihood.local ? revised_locally() : selected();
      settled = places_of(next) == places_of(found_);
      found_ = std::move(next);
      if (!settled) refit();
    }
    std::vector<std::string> warnings;
    if (!test_.adequate && !found_.empty() &&
        !(test_.dispersion - 1 < (1 - kLeastMended) * (first.dispersion - 1))) {
      warnings.push_back(fmt::format("adding {} improves the fit, but leaves most of the misfit",
                                     listed(names_found())));
      found_.clear();
      refit();
    } else if (!settled) {
      warnings.emplace_back(
          "the search for terms did not settle, so it may have missed or invented some");
    }
    if (!run_) {
      refuse("{}: the model has no free parameter, and no candidate {}, so there is nothing to fit",
             job_.source.name, test_.adequate ? "is needed" : "mends it");
    }
    if (!inquiry().impossibility.empty())
      fail(Fault::impossible_data, "no candidate mends the fit: {}",
           inquiry().impossibility.substr(0, inquiry().impossibility.find(". If")));
    report(std::move(warnings));
    return run_->inquiry();
  }

 private:
  [[nodiscard]] const std::vector<Record>& data() const { return options_->data.value(); }
  [[nodiscard]] const Inquiry& inquiry() const { return run_->inquiry(); }

  static std::set<std::size_t> places_of(const std::vector<Found>& found) {
    std::set<std::size_t> places;
    for (const Found& each : found) places.insert(each.candidate);
    return places;
  }

  [[nodiscard]] std::vector<std::string> names_found() const {
    std::vector<std::string> names;
    names.reserve(found_.size());
    for (const Found& each : found_) names.push_back(each.term.name);
    return names;
  }

  void refit() {
    const std::vector<std::string> names = names_found();
    observer_->note(names.empty() ? "fitting the job's own model"
                                  : "fitting it with " + listed(names));
    run_.reset();
    const JobSpec job = enlarged_job(job_, std::vector<Addition>(found_.begin(), found_.end()));
    if (job.model.prior.free().empty()) {
      if (job.likelihood.local)
        refuse("{}: a local search for terms needs a model with a free parameter", job.source.name);
      test_ = test_best_fit(Simulator(job.model), data(), job.model.prior.draw(RandomKey(0)), 0,
                            ranks_);
      return;
    }
    RunOptions options = *options_;
    options.data = for_enlarged(data(), job_.model, job.model);
    check_feasible(job, &*options.data, ranks_);
    run_ = std::make_unique<Run>(job, ranks_, std::move(options));
    run_to_end(*run_, *observer_);
    test_ = inquiry().impossibility.empty() ? inquiry().test_all_records().test.value_or(FitTest())
                                            : FitTest{0, false, kFitLevel, HUGE_VAL};
  }

  [[nodiscard]] std::size_t parameter_of(const std::string& name) const {
    return inquiry().job.model.parameters.find(name).value();
  }

  // As a Term counts it, at a hypothesis of the enlarged job.
  [[nodiscard]] double size_of(const Found& found, const std::vector<double>& x) const {
    const double value = x[parameter_of(found.parameter())];
    if (!found.term.is(NoiseKey::Kind::lifetime)) return value;
    const auto t1 = inquiry().job.model.parameters.find("t1" + found.term.name.substr(2));
    return std::max(0.0, 1 / value - (found.term.noise->name == "t2" && t1 ? 0.5 / x[*t1] : 0));
  }

  [[nodiscard]] std::vector<Found> selected() const {
    const Model& model = job_.model;
    Selection start{{}, model.prior.draw(RandomKey(0))};
    if (run_) {
      const std::vector<double> x = centre_of(inquiry());
      for (std::size_t p = 0; p < start.x.size(); ++p)
        start.x[p] = x[parameter_of(model.parameters[p].name)];
      for (const Found& each : found_) {
        start.chosen.push_back(each.candidate);
        start.x.push_back(size_of(each, x));
      }
    }
    start.log_likelihood = run_ && !inquiry().impossibility.empty() ? -HUGE_VAL : 0;
    const std::size_t own = model.prior.size();
    const Examination where{
        &model, data(), {start.x.data(), start.x.data() + own}, ranks_, options_->patience};
    const Selection best = select_terms(where, candidates_.terms, start);
    std::vector<Found> found;
    for (std::size_t k = 0; k < best.chosen.size(); ++k)
      found.push_back({{candidates_.terms[best.chosen[k]], best.x[own + k], best.deviations[k]},
                       best.chosen[k],
                       best.gains[k]});
    return found;
  }

  // The candidates that are not found, and their places.
  [[nodiscard]] std::pair<std::vector<Term>, std::vector<std::size_t>> rest() const {
    const std::set<std::size_t> taken = places_of(found_);
    std::pair<std::vector<Term>, std::vector<std::size_t>> result;
    for (std::size_t t = 0; t < candidates_.terms.size(); ++t) {
      if (!taken.contains(t))
        result.first.push_back(candidates_.terms[result.second.emplace_back(t)]);
    }
    return result;
  }

  [[nodiscard]] TermReport examine(std::span<const Term> terms) const {
    const std::vector<std::size_t>& free = inquiry().job.model.prior.free();
    ProfileOptions options;
    for (const Found& each : found_)
      options.watched.push_back(std::ranges::lower_bound(free, parameter_of(each.parameter())) -
                                free.begin());
    return examine_terms(inquiry(), terms, options);
  }

  // Drops the terms that the fit does not bear out, for good; or else adds the best of each patch.
  [[nodiscard]] std::vector<Found> revised_locally() {
    const double needed = gain_needed(candidates_.terms.size());
    const Moments& moments = inquiry().sampler.moments();
    std::vector<Found> next = found_;
    std::erase_if(next, [&](const Found& each) {
      const std::size_t p = parameter_of(each.parameter());
      return moments.mean[p] * moments.mean[p] / moments.variance[p] / 2 < needed &&
             dropped_.insert(each.candidate).second;
    });
    if (next.size() < found_.size()) return next;
    const auto [terms, places] = rest();
    const std::vector<TermProfile>& profiles = latest_.emplace(examine(terms)).profiles;
    std::vector<std::size_t> order(terms.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t t) { return profiles[t].gain; });
    std::set<int> busy;  // qubits on which a term just added may explain what a lesser one would
    for (const std::size_t t : order) {
      if (profiles[t].gain < needed) break;
      const Qubits own = terms[t].qubits();
      const bool near = own.empty()
                            ? !busy.empty()
                            : std::ranges::any_of(own, [&](int q) { return busy.contains(q); });
      if (near || dropped_.contains(places[t])) continue;
      const double deviation = std::abs(profiles[t].size) / std::sqrt(2 * profiles[t].gain);
      next.push_back({{terms[t], profiles[t].size, deviation}, places[t], std::nullopt});
      if (own.empty()) break;
      for (const PatchPlan& plan : inquiry().sampler.state().local.value().plans) {
        if (std::ranges::find_first_of(own, plan.window) != own.end())
          busy.insert(plan.patch.begin(), plan.patch.end());
      }
    }
    if (next.size() > found_.size()) latest_.reset();
    return next;
  }

  void report(std::vector<std::string> warnings) {
    const auto [terms, places] = rest();
    const TermReport others =
        latest_ && latest_->profiles.size() == terms.size() ? *latest_ : examine(terms);
    const Moments& moments = inquiry().sampler.moments();
    const std::vector<double> x = centre_of(inquiry());
    const TermSizes sizes(
        data(),
        inquiry().likelihood->scales(inquiry().sampler.records().back().experiment, x).norm);
    TermFindings findings{{}, excluded_of(terms, others.profiles), {}};
    for (std::size_t k = 0; k < found_.size(); ++k) {
      const Found& each = found_[k];
      const std::size_t p = parameter_of(each.parameter());
      FoundTerm& entry = findings.found.emplace_back(FoundTerm{
          each.term.name, each.parameter(), moments.mean[p], std::sqrt(moments.variance[p]), {}});
      if (each.gain)
        entry.log_bayes_factor =
            log_bayes_factor(*each.gain, each.size, each.deviation, sizes.natural(each.term));
      std::vector<std::string> group = {each.term.name};
      for (std::size_t t = 0; t < terms.size(); ++t) {
        const TermProfile& other = others.profiles[t];
        // A term that the others mimic wholly has no information of its own.
        constexpr double kLeastShift = 1e-3;
        const double shift = other.computed ? other.shifts[k] : 0;
        if (std::abs(shift * sizes.natural(terms[t])) < kLeastShift * std::abs(x[p])) continue;
        const double variance = others.variances[k] + shift * shift / other.information;
        if (std::abs(x[p]) < kAmbiguousErrors * std::sqrt(variance)) group.push_back(terms[t].name);
      }
      if (group.size() == 1) continue;
      warnings.push_back(
          fmt::format("the data cannot tell {} apart; the first stands for them", listed(group)));
      findings.ambiguous.push_back(std::move(group));
    }
    std::ranges::stable_sort(findings.found, std::greater(), [](const FoundTerm& term) {
      return term.log_bayes_factor.value_or(std::abs(term.mean) / term.std);
    });
    std::vector<std::string> unexamined;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      if (!others.profiles[t].computed) unexamined.push_back(terms[t].name);
    }
    if (!unexamined.empty())
      warnings.push_back(fmt::format("simulating {} is out of reach, so nothing is known of them",
                                     listed(unexamined, 6)));
    if (!candidates_.passed_over.empty())
      warnings.push_back(
          fmt::format("these candidates repeat the model or each other, and are passed over: {}",
                      listed(candidates_.passed_over)));
    if (!test_.adequate) {
      warnings.emplace_back(
          found_.empty()
              ? "no candidate mends the fit, so none is added; what is missing is of another kind"
              : "no candidate wholly mends the fit, so some terms that were found may stand in for "
                "what is really missing");
    }
    Inquiry& result = run_->inquiry();
    result.discovery = std::move(findings);
    result.state.warnings.insert(result.state.warnings.end(), warnings.begin(), warnings.end());
  }

  JobSpec job_;
  const RunOptions* options_;
  Communicator ranks_;
  Observer* observer_;
  CandidateTerms candidates_;
  std::vector<Found> found_;
  std::set<std::size_t> dropped_;
  std::unique_ptr<Run> run_;  // of the job with those; null if it has nothing to fit
  FitTest test_;
  std::optional<TermReport> latest_;  // of that run, if a local round has made one
};

}  // namespace

Outcome<Summary> discover(const JobSpec& job, const RunOptions& options,
                          const DiscoverRequest& request, const Communicator& ranks,
                          Observer& observer) {
  if (!job.likelihood.exact() || job.smc.move != SmcOptions::Move::mcmc || job.vote_runs > 1 ||
      job.smc.tracks())
    refuse(
        "{}: the search for terms needs exact likelihoods, smc.move = \"mcmc\", no vote and no "
        "[drift]",
        job.source.name);
  Discovery discovery(job, options, ranks, observer);
  const Destination output(request.output, ranks, observer);
  std::optional<Destination> written;
  if (!request.job_path.empty())
    written.emplace(OutputRequest{request.job_path, "", request.output.force}, ranks, observer);
  const Inquiry& inquiry = discovery.run();
  const Summary summary = save_run(inquiry, output.file(), StopReason::none);
  if (written) ranks.on_root([&] { written->file()->replace_with_text(inquiry.job.resolved); });
  return {summary, output.path()};
}

}  // namespace qhl
