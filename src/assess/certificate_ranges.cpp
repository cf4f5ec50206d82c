#include <algorithm>

#include "assess/certificate.hpp"
#include "assess/exclusion.hpp"

namespace qhl {
namespace {

// A value that has kept this share of its prior's width owes its place to the prior.
constexpr double kUnmeasuredWidth = 0.8;
// The ranges' share of the risk of a wrong failure, beside the other grounds.
constexpr double kRiskOfRanges = 0.1;

// By range, the probability of being within it; then that of all ranges and tolerances.
std::vector<double> range_probabilities(const Cloud& cloud, const CertifyOptions& options) {
  const std::size_t count = options.require.size();
  return expectation(cloud, count + 1, [&](std::size_t b, double* out) {
    mark_within(cloud, b, options.require, out);
    double* all = out + count * kBlock;
    std::fill_n(all, kBlock, 1.0);
    for (std::size_t j = 0; j < count * kBlock; ++j) all[j % kBlock] *= out[j];
    for (std::size_t j = 0; j < options.target.size() * kBlock; ++j) {
      if (std::abs(cloud.block(b)[j] - options.target[j / kBlock]) > options.tolerance[j / kBlock])
        all[j % kBlock] = 0;
    }
  });
}

bool is_unmeasured(const Evidence& evidence, const RequiredRange& required) {
  return std::ranges::any_of(required.formula.symbols(Expression::Op::parameter),
                             [&](std::size_t p) {
                               return std::sqrt(evidence.sampler->moments().variance[p]) >
                                          kUnmeasuredWidth * evidence.model->prior[p].deviation() &&
                                      evidence.model->prior[p].kind != Marginal::Kind::pinned;
                             });
}

// As log_evidence_outside(), with the bound itself as the scale of the alternative.
double log_evidence_beyond(const RequiredRange& required, const DerivedValue& value,
                           std::size_t ranges) {
  const double bound = std::clamp(value.mean, required.range.low, required.range.high);
  const double distance = std::abs(value.mean - bound);
  if (distance == 0 || value.std == 0) return distance == 0 ? -HUGE_VAL : HUGE_VAL;
  return std::pow(distance / value.std, 2) / 2 +
         log_share_at(distance, value.std, std::max(std::abs(bound), value.std)) -
         std::log(2 * static_cast<double>(ranges));
}

}  // namespace

void judge_ranges(const Evidence& evidence, const CertifyOptions& options, const Findings& findings,
                  Certificate& certificate) {
  const Cloud& cloud = evidence.sampler->cloud();
  const std::vector<RequiredRange>& ranges = options.require;
  const std::vector<double> within = range_probabilities(cloud, options);
  const auto values = derived_values(cloud, std::vector<Derived>(ranges.begin(), ranges.end()));
  std::vector<RangeVerdict>& verdicts = certificate.required.emplace();
  const auto end = [](double bound) {
    return std::isfinite(bound) ? std::optional(bound) : std::nullopt;
  };
  for (std::size_t k = 0; k < ranges.size(); ++k)
    verdicts.push_back({ranges[k].name, end(ranges[k].range.low), end(ranges[k].range.high),
                        std::max(0.0, 1 - within[k])});
  const RangeVerdict& worst =
      *std::ranges::max_element(verdicts, {}, &RangeVerdict::probability_outside);
  if (certificate.worst_parameter.empty() ||
      worst.probability_outside > 1 - certificate.probability)
    certificate.worst_parameter = worst.name;
  certificate.probability = std::min(1.0, within.back());

  const bool trusted = findings.obstacle.empty() && findings.test && findings.test->adequate &&
                       evidence.sampler->calibrated();
  for (std::size_t k = 0; trusted && certificate.verdict != Verdict::fail && k < ranges.size();
       ++k) {
    const std::optional<DerivedValue>& value = values[k];
    if (!value || within[k] > options.risk() || is_unmeasured(evidence, ranges[k]) ||
        log_evidence_beyond(ranges[k], *value, ranges.size()) <
            -std::log(kRiskOfRanges * options.risk()))
      continue;
    certificate.verdict = Verdict::fail;
    certificate.reason = fmt::format("{} is outside its required range", ranges[k].name);
  }
  if (certificate.verdict != Verdict::pass) return;
  const auto unmeasured = std::ranges::find_if(
      ranges, [&](const RequiredRange& each) { return is_unmeasured(evidence, each); });
  if (certificate.probability < options.confidence) {
    certificate.reason = fmt::format("the data do not settle whether {} is within its range",
                                     certificate.worst_parameter);
  } else if (unmeasured != ranges.end()) {
    certificate.reason = fmt::format(
        "it is the prior, and not the data, that puts {} within its range", unmeasured->name);
  } else {
    certificate.reason =
        "every value is within its tolerance or range, and the model fits the data";
    return;
  }
  certificate.verdict = Verdict::undecided;
}

}  // namespace qhl
