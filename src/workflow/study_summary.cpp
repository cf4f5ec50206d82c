#include <algorithm>

#include "base/error.hpp"
#include "base/statistics.hpp"
#include "workflow/study.hpp"

namespace qhl {
namespace {

std::optional<Quartiles> quartiles_of(const std::vector<double>& values) {
  if (values.empty()) return std::nullopt;
  return Quartiles{quantile(values, 0.25), quantile(values, 0.5), quantile(values, 0.75)};
}

// Pearson's test on ten bins. One parameter per trial, in turn, since those of a trial are
// correlated.
std::optional<double> rank_uniformity(const std::vector<const Trial*>& trials) {
  constexpr std::size_t kBins = 10;
  if (trials.size() < 5 * kBins) return std::nullopt;
  std::array<double, kBins> counts{};
  for (const Trial* trial : trials) {
    const double rank = trial->ranks[trial->index % trial->ranks.size()];
    counts.at(std::min(kBins - 1, static_cast<std::size_t>(rank * kBins))) += 1;
  }
  const double expected = static_cast<double>(trials.size()) / kBins;
  double statistic = 0;
  for (const double count : counts) statistic += (count - expected) * (count - expected) / expected;
  return chi_square_tail(kBins - 1, statistic);
}

PointSummary summarise_point(const JobSpec& job, const std::vector<const Trial*>& all) {
  PointSummary point;
  const std::vector<std::size_t>& free = job.model.prior.free();
  point.dimension =
      std::lower_bound(free.begin(), free.end(), parameters_in_loss(job.model)) - free.begin();
  point.trials = all.size();
  std::vector<const Trial*> completed;
  for (const Trial* trial : all) {
    if (trial->failure.empty()) {
      completed.push_back(trial);
    } else if (++point.failed <= 3) {
      point.failures.push_back(
          fmt::format("trial {}: {}", trial->index % job.study.trials, trial->failure));
    }
  }
  const auto quartiles = [&](const auto& figure, std::size_t least_length = 0) {
    std::vector<double> values;
    for (const Trial* trial : completed) {
      if (trial->loss.size() >= least_length) values.push_back(figure(*trial));
    }
    return quartiles_of(values);
  };
  const auto share = [&](const auto& holds) {
    const auto count = std::count_if(completed.begin(), completed.end(),
                                     [&](const Trial* trial) { return holds(*trial); });
    return static_cast<double>(count) / static_cast<double>(std::max<std::size_t>(all.size(), 1));
  };
  point.gamma = quartiles([](const Trial& t) { return decay_exponent(t.loss); });
  point.final_loss = quartiles([](const Trial& t) { return t.final_loss; });
  if (std::ranges::all_of(completed, [](const Trial* t) { return t->cramer_rao.has_value(); }))
    point.cramer_rao = quartiles([](const Trial& t) { return t.cramer_rao.value_or(0); });
  point.experiments = quartiles([](const Trial& t) { return static_cast<double>(t.loss.size()); });
  point.simulator_calls = quartiles([](const Trial& t) { return t.simulator_calls; });
  for (const auto& window : job.study.windows) {
    const auto exponent = [&](const Trial& t) {
      return decay_exponent(std::span(t.loss).subspan(window[0] - 1, window[1] - window[0] + 1));
    };
    point.windows.push_back({window[0], window[1], quartiles(exponent, window[1])});
  }
  point.coverage = share([](const Trial& t) { return t.covered; });
  point.lost = share([](const Trial& t) { return t.lost(); });
  point.inadequate = share([](const Trial& t) { return !t.adequate; });
  point.lost_unnoticed = share([](const Trial& t) { return t.lost() && t.adequate; });
  point.rank_p_value = rank_uniformity(completed);
  if (job.certify) {
    point.verdicts.emplace();
    for (const Verdict verdict : {Verdict::pass, Verdict::fail, Verdict::undecided})
      (*point.verdicts)[std::string(word_for(verdict))] =
          share([&](const Trial& t) { return t.verdict == verdict; });
  }
  return point;
}

}  // namespace

StudySummary summarise_study(const JobSpec& job, const std::vector<JobSpec>& points,
                             const StudyState& state, int ranks) {
  std::vector<std::vector<const Trial*>> by_point(points.size());
  for (const Trial& trial : state.trials)
    by_point[trial.index / job.study.trials].push_back(&trial);
  const std::uint64_t expected =
      (points.size() * job.study.trials + state.parts - 1 - state.part) / state.parts;
  StudySummary summary;
  summary.status = state.trials.size() == expected ? Status::finished : Status::interrupted;
  summary.seed = job.seed;
  summary.ranks = ranks;
  summary.seconds = state.seconds;
  for (std::size_t k = 0; k < points.size(); ++k) {
    PointSummary& point = summary.points.emplace_back(summarise_point(points[k], by_point[k]));
    for (const Override& change : job.study.points[k])
      point.set.emplace_back(change.key, change.value);
    if (point.failed > 0) {
      summary.warnings.push_back(fmt::format("{} of {} trials failed at point {}, the first as {}",
                                             point.failed, point.trials, k, point.failures[0]));
    }
  }
  if (state.parts > 1)
    summary.warnings.push_back(
        fmt::format("this is only part {}/{} of the study; `qhl merge` joins the parts", state.part,
                    state.parts));
  return summary;
}

}  // namespace qhl
