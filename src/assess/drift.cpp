#include "assess/drift.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/error.hpp"
#include "base/linear_algebra.hpp"
#include "base/statistics.hpp"
#include "base/timestamp.hpp"
#include "likelihood/derivatives.hpp"
#include "likelihood/log_likelihood.hpp"
#include "parallel/deal.hpp"

namespace qhl {
namespace {

// A score over its observed spread is at most the root of the shots, and so with fewer it is never
// significant.
constexpr double kFewestDriftShots = 10;
// Of the outcomes that occurred. Where there are more, the observed information serves for both.
constexpr double kListedForDrift = 16;
// A contrast of which the fit leaves less than this is lost in the rounding of the derivatives.
constexpr double kLeastLeftOver = 1e-4;
// So is one with less than this of the prior's information. Periods that are blind to a parameter
// have a score of rounding errors alone, which is not normal however it is scaled.
constexpr double kLeastOfPrior = 1e-8;

double inner(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Numbers times_vector(const Numbers& matrix, std::span<const double> vector) {
  Numbers result(vector.size());
  for (std::size_t a = 0; a < result.size(); ++a)
    result[a] = inner(std::span(matrix).subspan(a * result.size(), result.size()), vector);
  return result;
}

// The score of some periods, and its two kinds of information.
struct Scores {
  Numbers score;
  std::array<Numbers, 2> information;  // expected, and observed

  explicit Scores(std::size_t d) : score(d), information{Numbers(d * d), Numbers(d * d)} {}
  void add(double weight, const Scores& other) {
    const auto add_to = [&](Numbers& sum, const Numbers& more) {
      for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += weight * more[k];
    };
    add_to(score, other.score);
    add_to(information[0], other.information[0]);
    add_to(information[1], other.information[1]);
  }
};

// Each period has derivatives of its own, whose steps suit its times.
std::vector<Scores> scores_of(const Prior& prior, const Likelihood& likelihood,
                              std::span<const Period> periods, const std::vector<double>& x,
                              const Communicator& ranks) {
  const std::size_t d = prior.free().size();
  std::vector<Scores> all;
  for (const Numbers& numbers : deal(ranks, periods.size(), [&](std::size_t k) {
         const std::vector<Record>& records = periods[k].records;
         Numbers found;
         for (const double listed : {kListedForDrift, 0.0}) {
           const Derivatives derivatives(likelihood, prior, records,
                                         {precision_for(likelihood, records), listed});
           const Slope slope = derivatives.at({&x, 1})[0];
           if (found.empty()) found = slope.gradient;
           found.insert(found.end(), slope.information.begin(), slope.information.end());
           if (!std::isfinite(slope.value)) std::ranges::fill(found, 0);
         }
         return found;
       })) {
    NumberQueue queue(numbers);
    Scores& scores = all.emplace_back(d);
    scores.score = queue.take<double>(d);
    for (Numbers& information : scores.information) information = queue.take<double>(d * d);
  }
  return all;
}

// A pattern of change in one parameter, less what a constant shift of all of them would mimic.
struct Contrast {
  double z = 0;
  double variance = 0;  // 0 if nothing is left of it
  Numbers mimic;        // that shift

  [[nodiscard]] double size() const { return z / std::sqrt(variance); }
};

class Contrasts {
 public:
  Contrasts(const Prior& prior, std::span<const Scores> periods) : all_(prior.free().size()) {
    const std::size_t d = all_.score.size();
    for (const Scores& period : periods) all_.add(1, period);
    for (std::size_t a = 0; a < d; ++a) {
      prior_information_.push_back(std::pow(prior[prior.free()[a]].deviation(), -2));
      for (Numbers& information : all_.information) information[a * d + a] += prior_information_[a];
    }
    covariance_ = inverse_of(all_.information[0], d);
  }

  // `once` and `twice` are the sums over the periods with the pattern's weights, and their squares.
  [[nodiscard]] Contrast of(std::size_t a, const Scores& once, const Scores& twice) const {
    const std::size_t d = all_.score.size();
    const auto row = [&](std::size_t kind) {
      return std::span(once.information.at(kind)).subspan(a * d, d);
    };
    Contrast contrast{0, 0, times_vector(covariance_, row(0))};
    const auto left_over = [&](std::size_t kind) {
      return twice.information.at(kind)[a * d + a] - 2 * inner(row(kind), contrast.mimic) +
             inner(contrast.mimic, times_vector(all_.information.at(kind), contrast.mimic));
    };
    const double expected = left_over(0);
    const double least = std::max(kLeastLeftOver * twice.information[0][a * d + a],
                                  kLeastOfPrior * prior_information_[a]);
    if (!(expected > least)) return contrast;
    contrast.variance = expected;
    contrast.z = (once.score[a] - inner(contrast.mimic, all_.score)) /
                 std::sqrt(std::max(expected, left_over(1)));
    return contrast;
  }

 private:
  Scores all_;
  Numbers prior_information_;
  Numbers covariance_;
};

// The strongest of one parameter's steps, taken in order of time.
struct StepSearch {
  Contrast best;
  std::size_t period = 0;  // the first after it
  Contrast latest;
  double latest_information = 0;
  double arc = 0;  // the sum of the angles between one step's contrast and the next

  void add(std::size_t next_period, Contrast step, std::span<const double> row,
           double information) {
    if (step.variance == 0) return;
    if (latest.variance > 0) {
      const double shared = latest_information - inner(latest.mimic, row);
      arc += std::acos(std::clamp(shared / std::sqrt(latest.variance * step.variance), -1.0, 1.0));
    }
    if (std::abs(step.z) >= std::abs(best.z)) std::tie(best, period) = std::pair(step, next_period);
    latest = std::move(step);
    latest_information = information;
  }
  // Davies's bound on the largest of correlated normal numbers (Biometrika 74, 33).
  [[nodiscard]] double p_value() const {
    return 2 * normal_cdf(-std::abs(best.z)) +
           arc / std::numbers::pi * std::exp(-best.z * best.z / 2);
  }
};

std::vector<StepSearch> search_steps(const Contrasts& contrasts, std::span<const Scores> periods) {
  const std::size_t d = periods[0].score.size();
  std::vector<StepSearch> searches(d);
  Scores before(d);
  for (std::size_t k = 1; k < periods.size(); ++k) {
    before.add(1, periods[k - 1]);
    for (std::size_t a = 0; a < d; ++a) {
      const auto row = std::span(before.information[0]).subspan(a * d, d);
      searches[a].add(k, contrasts.of(a, before, before), row, row[a]);
    }
  }
  return searches;
}

}  // namespace

DriftTest test_for_drift(const Model& model, const Likelihood& likelihood,
                         std::span<const Period> periods, const std::vector<double>& x,
                         const Communicator& ranks) {
  double shots = 0;
  for (const Period& period : periods) {
    for (const Record& record : period.records)
      shots += static_cast<double>(record.experiment.shots);
  }
  DriftTest test;
  if (periods.size() < 2 || shots < kFewestDriftShots) return test;
  const std::vector<Scores> scores = scores_of(model.prior, likelihood, periods, x, ranks);
  const Contrasts contrasts(model.prior, scores);
  const std::vector<StepSearch> steps = search_steps(contrasts, scores);
  Scores once(steps.size());
  Scores twice(steps.size());
  for (std::size_t k = 0; k < periods.size(); ++k) {
    once.add(1 - periods[k].place, scores[k]);
    twice.add(std::pow(1 - periods[k].place, 2), scores[k]);
  }
  // Each parameter that can be tested has two equal shares of the level.
  const double tests =
      2 * static_cast<double>(std::ranges::count_if(
              steps, [](const StepSearch& step) { return step.best.variance > 0; }));
  for (std::size_t a = 0; a < steps.size(); ++a) {
    const StepSearch& step = steps[a];
    if (step.best.variance == 0) continue;
    const Contrast slide = contrasts.of(a, once, twice);
    const double p_value = tests * std::min(2 * normal_cdf(-std::abs(slide.z)), step.p_value());
    test.p_value = std::min(test.p_value, p_value);
    if (p_value >= test.level) continue;
    const bool gradual = std::abs(slide.z) > std::abs(step.best.z);
    const Contrast& found = gradual ? slide : step.best;
    test.changes.push_back({model.parameters[model.prior.free()[a]].name, p_value, gradual,
                            -found.size(), 1 / std::sqrt(found.variance),
                            periods[step.period].first, periods[step.period].timestamp});
  }
  // A p-value may round to 0.
  std::ranges::stable_sort(test.changes, std::greater(), [](const Change& change) {
    return std::abs(change.shift) / change.shift_std;
  });
  return test;
}

std::string change_text(const Change& change) {
  const std::string when = change.timestamp ? timestamp_text(*change.timestamp)
                                            : fmt::format("record {}", change.record);
  return fmt::format("{} {} by about {:.2g} ± {:.1g}{} near {} (p = {:.1g})", change.parameter,
                     change.shift > 0 ? "rose" : "fell", std::abs(change.shift), change.shift_std,
                     change.gradual ? " over the run, most clearly" : ",", when, change.p_value);
}

}  // namespace qhl
