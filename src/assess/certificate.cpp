#include "assess/certificate.hpp"

#include <algorithm>

#include "assess/diagnostics.hpp"
#include "assess/exclusion.hpp"
#include "base/error.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

// The generations of a search for good devices before a failure. In a wager, which has few and
// short records, they do all the work; on recorded data they only find starts to climb from.
constexpr int kWagerGenerations = 100;
constexpr int kRecordedGenerations = 12;
// So far below a typical particle's log-likelihood, the good devices look suspect.
constexpr double kSuspectDeficit = 2;
// So far above that of the best fit, a good device shows that the fit has missed a peak.
constexpr double kMissedPeak = 1;
// Of the risk of a false failure, the probes get one part in so many.
constexpr double kPartsOfRisk = 10;

enum CertificateStep : std::uint64_t { kDrawTypical, kTestProbes, kSeekRivals };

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

// The free parameters of the Hamiltonian that owe more than a ninth of their precision to the
// prior.
std::vector<std::string> resting_on_prior(const Evidence& evidence, const CertifyOptions& options) {
  const Model& model = *evidence.model;
  std::vector<std::string> names;
  for (const std::size_t p : model.prior.free()) {
    const double deviation = std::sqrt(evidence.sampler->moments().variance[p]);
    if (p < options.target.size() && deviation > model.prior[p].deviation() / 3)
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

// The one whose 95% interval reaches farthest, in units of its tolerance.
std::string worst_parameter(const Evidence& evidence, const CertifyOptions& options) {
  const Moments& moments = evidence.sampler->moments();
  if (options.target.empty()) return "";
  std::vector<double> reaches;
  for (std::size_t p = 0; p < options.target.size(); ++p) {
    const double offset = std::abs(moments.mean[p] - options.target[p]);
    reaches.push_back((offset + 2 * std::sqrt(moments.variance[p])) / options.tolerance[p]);
  }
  return evidence.model->parameter_names()[std::ranges::max_element(reaches) - reaches.begin()];
}

struct Ruling {
  Verdict verdict;
  std::string reason;
};

Ruling rejection(const FitTest& test) {
  return {Verdict::fail, fmt::format("the data reject the model (p = {:.2g})", test.p_value)};
}

// The wager does not tell wrong values from missing terms, so the tests of fit name the cause.
std::optional<Ruling> live_failure(const Evidence& evidence, const CertifyOptions& options,
                                   const FitTest& test, const Certificate& figures) {
  if (!wager_is_won(evidence, options)) return std::nullopt;
  if (!test.adequate) return rejection(test);
  if (probes_object(evidence, options) || figures.probability > 0.5)
    return Ruling{Verdict::fail, "the probe experiments show terms outside the model"};
  return Ruling{Verdict::fail, fmt::format("{} is outside its tolerance", figures.worst_parameter)};
}

// Nothing if the data give no ground for a failure. It may also find that the fit is at fault.
std::optional<Ruling> recorded_failure(const Evidence& evidence, const CertifyOptions& options,
                                       const Findings& findings, const Certificate& figures) {
  const std::vector<Record>& records = evidence.sampler->records();
  const double needed = -std::log(options.risk() / 2);
  const FitTest& test = findings.test.value();
  // Liu-West moves cope with experiments that were chosen for their cloud, but not with any data.
  if (!test.adequate && !evidence.sampler->calibrated()) {
    return Ruling{Verdict::undecided,
                  "the model does not fit, but Liu-West moves may have missed the values that do; "
                  "use exact likelihoods and smc.move = \"mcmc\""};
  }
  const bool misfit =
      !test.adequate && log_evidence_of_misfit(test.p_value, records.size()) >= needed;
  if (!misfit && figures.probability > options.risk()) return std::nullopt;

  const BestFit& overall = findings.best.value();
  const Likelihood& likelihood = *evidence.likelihood;
  const Prior& prior = evidence.model->prior;
  const Draws typical = evidence.typical();
  std::optional<Ruling> ruling;
  evidence.sampler->cloud().ranks().agree([&] {
    const ToleranceBox box(prior, options);
    const RivalSearch search{kRecordedGenerations, overall.log_likelihood + kMissedPeak,
                             evidence.key.child(kSeekRivals), evidence.patience};
    const BestFit within =
        best_fit(likelihood, box.prior(), records,
                 box.rivals(likelihood, records, typical, search).draws, evidence.patience);
    if (within.log_likelihood > overall.log_likelihood + kMissedPeak) {
      ruling = {Verdict::undecided,
                "values within tolerance explain the data better than the posterior's, which has "
                "too little weight there to tell"};
    } else if (misfit) {
      ruling = rejection(test);
    } else if (Exclusion(prior, options)
                   .log_evidence(likelihood, records, overall, within, evidence.patience) >=
               needed) {
      ruling = {Verdict::fail, fmt::format("{} is outside its tolerance", figures.worst_parameter)};
    }
  });
  return ruling;
}

// A local or tracked fit has no ratios to go by, so each parameter is judged by its own error.
std::optional<Ruling> failure_by_errors(const Evidence& evidence, const CertifyOptions& options,
                                        const Findings& findings) {
  const double needed = -std::log(options.risk() / 2);
  if (const auto& test = findings.test; test && !test->adequate) {
    // With a wrong model the errors do not hold either.
    if (log_evidence_of_misfit(test->p_value, evidence.sampler->records().size()) < needed)
      return std::nullopt;
    return rejection(*test);
  }
  const Moments& moments = evidence.sampler->moments();
  for (const std::size_t p : evidence.model->prior.free()) {
    if (p < options.target.size() &&
        log_evidence_outside(options, p, moments.mean[p], std::sqrt(moments.variance[p])) >= needed)
      return Ruling{Verdict::fail,
                    fmt::format("{} is outside its tolerance", evidence.model->parameters[p].name)};
  }
  return std::nullopt;
}

// What stands in the way of a pass; empty if nothing does.
std::string objection(const Evidence& evidence, const CertifyOptions& options,
                      const std::optional<FitTest>& test, const Certificate& figures) {
  if (test && !test->adequate) {
    return fmt::format(
        "the model fits the data too badly for a pass (p = {:.2g}), but a good device is not ruled "
        "out",
        test->p_value);
  }
  if (!test && evidence.sampler->has_likelihood_ratios() && seems_outside(evidence, options)) {
    return fmt::format(
        "{} seems to be outside its tolerance, but no built-in kernel can run the model to confirm "
        "it",
        figures.worst_parameter);
  }
  if (figures.probability < options.confidence) {
    return fmt::format("the data do not settle whether {} is within its tolerance",
                       figures.worst_parameter);
  }
  if (const auto names = resting_on_prior(evidence, options); !names.empty())
    return fmt::format("it is the prior, and not the data, that puts {} within tolerance",
                       listed(names));
  if (!test) return "the parameters are within tolerance, but the model could not be tested";
  if (evidence.live() && figures.probes < options.probes_needed()) {
    return "the parameters are within tolerance, but the search for terms outside the model is not "
           "complete";
  }
  if (probes_object(evidence, options))
    return "the probe experiments hint at terms outside the model, but do not prove them";
  return "";
}

Ruling ruling_on(const Evidence& evidence, const CertifyOptions& options, const Findings& findings,
                 const Certificate& figures) {
  if (!findings.obstacle.empty()) return {Verdict::undecided, findings.obstacle};
  if (too_few_effective(*evidence.model, *evidence.sampler))
    return {Verdict::undecided, "too few particles carry weight"};
  if (!evidence.sampler->has_likelihood_ratios()) {
    if (const auto failure = failure_by_errors(evidence, options, findings)) return *failure;
  } else if (findings.test) {
    const auto failure = evidence.live() ? live_failure(evidence, options, *findings.test, figures)
                                         : recorded_failure(evidence, options, findings, figures);
    if (failure) return *failure;
  }
  if (std::string reason = objection(evidence, options, findings.test, figures); !reason.empty())
    return {Verdict::undecided, std::move(reason)};
  return {Verdict::pass, "every parameter is within its tolerance, and the model fits the data"};
}

}  // namespace

Draws Evidence::typical() const {
  const Cloud& cloud = sampler->cloud();
  return draw(cloud, kBlock, key.child(kDrawTypical));
}

double probability_within(const Evidence& evidence, const CertifyOptions& options) {
  return tolerance_probabilities(evidence.sampler->cloud(), options).back();
}

bool shown_within(const Evidence& evidence, const CertifyOptions& options) {
  return probability_within(evidence, options) >= options.confidence &&
         resting_on_prior(evidence, options).empty();
}

bool seems_outside(const Evidence& evidence, const CertifyOptions& options) {
  if (probability_within(evidence, options) > options.risk()) return false;
  if (resolves_tolerance(evidence.sampler->moments(), options)) return true;
  const std::vector<Record>& records = evidence.sampler->records();
  if (records.empty() || !can_run_all(*evidence.likelihood, records)) return false;
  const Draws typical = evidence.typical();
  double deficit = 0;
  evidence.sampler->cloud().ranks().agree([&] {
    const Row usual = log_likelihoods(*evidence.likelihood, records, typical);
    const RivalSearch search{.key = evidence.key.child(kSeekRivals), .patience = evidence.patience};
    deficit = quantile({usual.begin(), usual.end()}, 0.5) -
              ToleranceBox(evidence.model->prior, options)
                  .rivals(*evidence.likelihood, records, typical, search)
                  .highest();
  });
  return deficit > kSuspectDeficit;
}

bool wager_is_won(const Evidence& evidence, const CertifyOptions& options) {
  const std::vector<Record> records = evidence.wager->among(evidence.sampler->records());
  if (records.empty()) return false;
  const double bar = evidence.wager->bar(options.risk());
  const Draws typical = evidence.typical();
  const ToleranceBox box(evidence.model->prior, options);
  const Likelihood& likelihood = *evidence.likelihood;
  bool won = false;
  evidence.sampler->cloud().ranks().agree([&] {
    const Rivals rivals =
        box.rivals(likelihood, records, typical,
                   {kWagerGenerations, bar, evidence.key.child(kSeekRivals), evidence.patience});
    won =
        rivals.highest() < bar &&
        best_fit(likelihood, box.prior(), records, rivals.draws, evidence.patience).log_likelihood <
            bar;
  });
  return won;
}

bool probes_object(const Evidence& evidence, const CertifyOptions& options) {
  if (!evidence.live()) return false;
  std::vector<Record> probes;
  for (const std::uint64_t index : *evidence.probes)
    probes.push_back(evidence.sampler->records()[index]);
  const auto test = test_fit(evidence.sampler->cloud(), *evidence.likelihood, probes,
                             evidence.sampler->calibrated(), evidence.key.child(kTestProbes));
  return test && test->p_value < options.risk() / kPartsOfRisk;
}

Certificate certify(const Evidence& evidence, const CertifyOptions& options,
                    const Findings& findings) {
  Certificate result;
  result.confidence = options.confidence;
  result.target = options.target;
  result.tolerance = options.tolerance;
  result.probes = evidence.live() ? evidence.probes->size() : 0;
  result.probability_outside = tolerance_probabilities(evidence.sampler->cloud(), options);
  for (double& probability : result.probability_outside) probability = std::min(1.0, probability);
  result.probability = result.probability_outside.back();
  result.probability_outside.pop_back();
  result.worst_parameter = worst_parameter(evidence, options);
  state_limits(evidence, options, result);
  Ruling ruling = ruling_on(evidence, options, findings, result);
  result.verdict = ruling.verdict;
  result.reason = std::move(ruling.reason);
  if (!options.require.empty()) judge_ranges(evidence, options, findings, result);
  return result;
}

}  // namespace qhl
