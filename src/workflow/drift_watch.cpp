#include "workflow/drift_watch.hpp"

#include <algorithm>

#include "base/statistics.hpp"
#include "workflow/other_terms.hpp"
#include "workflow/paths.hpp"

namespace qhl {
namespace {

bool is_tracked(const Inquiry& inquiry, const Change& change) {
  return inquiry.sampler.drifts(inquiry.job.model.parameters.find(change.parameter).value_or(0));
}

// What a tracked parameter does is no news.
std::vector<Change> unforeseen(const Inquiry& inquiry, const std::optional<DriftTest>& test) {
  std::vector<Change> changes = test ? test->changes : std::vector<Change>();
  std::erase_if(changes, [&](const Change& change) { return is_tracked(inquiry, change); });
  return changes;
}

// A live run's likelihood is too rugged for its mean. A draw stands to the data as the truth does.
std::vector<double> point_of_test(const Inquiry& inquiry, const Findings& findings) {
  if (findings.best) return findings.best->x;
  const Sampler& sampler = inquiry.sampler;
  if (!sampler.calibrated()) return centre_of(inquiry);
  std::vector<double> x =
      draw(sampler.cloud(), 1, inquiry.key_for(Purpose::assess).child(Purpose::drift)).particle(0);
  for (std::size_t p = 0; sampler.tracks() && p < inquiry.job.model.parameters.hamiltonian_size();
       ++p) {
    if (inquiry.job.smc.drift[p] > 0)
      x[p] = quantile(path_of(inquiry.trace, inquiry.trace.mean, p), 0.5);
  }
  return x;
}

}  // namespace

bool has_order(const Inquiry& inquiry) {
  return !inquiry.state.recorded || inquiry.sampler.tracks() ||
         std::ranges::any_of(inquiry.sampler.records(),
                             [](const Record& r) { return !r.visits.empty(); });
}

std::optional<DriftTest> drift_of(const Inquiry& inquiry, const Findings& findings) {
  const Sampler& sampler = inquiry.sampler;
  const Model& model = inquiry.job.model;
  if (!has_order(inquiry) || !findings.test || sampler.local() ||
      model.prior.free().size() > kMostDriftParameters)
    return std::nullopt;
  const std::vector<Period> periods = inquiry.state.recorded && !sampler.tracks()
                                          ? periods_by_clock(sampler.records())
                                          : periods_in_turn(sampler.records());
  if (periods.empty()) return std::nullopt;
  DriftTest test = test_for_drift(model, *inquiry.likelihood, periods,
                                  point_of_test(inquiry, findings), sampler.cloud().ranks());
  // A tracked parameter that has moved leaks into the scores of the rest, so their paths must tell.
  const auto tracked = [&](const Change& change) { return is_tracked(inquiry, change); };
  if (std::ranges::any_of(test.changes, tracked)) {
    std::erase_if(test.changes, std::not_fn(tracked));
    std::ranges::move(untracked_changes(inquiry), std::back_inserter(test.changes));
  }
  return test;
}

// Given the earlier records, a draw and this record have the same law as the device and this
// record.
void follow_fit(Inquiry& inquiry) {
  const Sampler& sampler = inquiry.sampler;
  RunState& state = inquiry.state;
  if (state.followed == sampler.state().exponents.begin) return;
  const RandomKey key =
      inquiry.key.child(Purpose::drift).child(Purpose::assess).child(state.followed);
  state.deviances +=
      sum_deviances(*inquiry.likelihood, std::span(sampler.records()).subspan(state.followed++, 1),
                    draw(sampler.cloud(), 1, key).particle(0), sampler.cloud().ranks(),
                    key.child(Purpose::estimate));
}

std::vector<std::string> drift_warnings(const Inquiry& inquiry,
                                        const std::optional<DriftTest>& test) {
  constexpr std::size_t kChangesNamed = 3;
  std::vector<std::string> warnings;
  if (const std::vector<std::string> names = lagging(inquiry); !names.empty()) {
    warnings.push_back(
        fmt::format("the estimate of {} lags behind the device, so its error bars are too small; "
                    "raise its step in [drift]",
                    listed(names)));
  }
  const bool skipped =
      inquiry.sampler.local() || inquiry.job.model.prior.free().size() > kMostDriftParameters;
  if (skipped && inquiry.state.recorded && has_order(inquiry)) {
    warnings.push_back(
        fmt::format("the records have an order, but drift is not tested in a local fit, or with "
                    "more than {} parameters",
                    kMostDriftParameters));
  }
  std::vector<std::string> changes;
  for (const Change& change : unforeseen(inquiry, test)) changes.push_back(change_text(change));
  if (!changes.empty()) {
    warnings.push_back(fmt::format(
        "the device did not stay the same: {}. Such an estimate is an average over the run, unless "
        "it is in [drift]. "
        "A wrong model can look like this too, unless the settings were repeated or shuffled",
        listed(changes, kChangesNamed)));
  }
  return warnings;
}

// The average of a run lies somewhere between the values before and after a change.
std::string drift_objection(const Inquiry& inquiry, const std::optional<DriftTest>& test) {
  const CertifyOptions& options = inquiry.job.certify.value();
  for (const Change& change : unforeseen(inquiry, test)) {
    const std::size_t p = inquiry.job.model.parameters.find(change.parameter).value_or(0);
    const bool leaves = p < options.target.size() &&
                        std::abs(inquiry.sampler.moments().mean[p] - options.target[p]) +
                                std::abs(change.shift) + 2 * change.shift_std >
                            options.tolerance[p];
    if (leaves || !options.require.empty())
      return "the device drifts, and may have left its tolerances: " + change_text(change);
  }
  if (const auto names = lagging(inquiry); !names.empty())
    return fmt::format("{} drifts faster than [drift] allows for", listed(names));
  return inquiry.sampler.tracks() ? excursion_of(inquiry, options) : "";
}

}  // namespace qhl
