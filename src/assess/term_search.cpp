#include "assess/term_search.hpp"

#include <algorithm>
#include <numeric>

#include "assess/best_fit.hpp"
#include "assess/exclusion.hpp"
#include "assess/goodness_of_fit.hpp"
#include "base/statistics.hpp"

namespace qhl {
namespace {

constexpr double kInventionChance = 0.005;
constexpr std::size_t kMostChosen = 64;
// So many of the best candidates are fitted, until one keeps this share of its promise.
constexpr std::size_t kMostTried = 4;
constexpr double kKeptPromise = 0.7;
// Before the last stage a term needs only this share of the gain, since it can be dropped later.
constexpr double kEarlyShare = 0.6;
// The first stage has this share of the records, and each next one so many times the time.
constexpr double kFirstRecordsShare = 0.12;
constexpr double kStageTimeRatio = 1.5;
// It keeps outcomes that a lesser model finds impossible from ending its climb; see Derivatives.
constexpr double kTermBlur = 1e-3;
// A term whose error promises so many times the needed gain is kept without a fit that lacks it.
constexpr double kSafeGain = 3;
// With more terms, the gain of each is that which its error promises.
constexpr std::size_t kMostRefitted = 10;

class TermSearch {
 public:
  TermSearch(const Examination& where, std::span<const Term> candidates)
      : where_(&where),
        candidates_(candidates),
        sizes_(where.records,
               Simulator(*where.model).scales(where.records.back().experiment, where.x).norm),
        records_(where.records) {}

  [[nodiscard]] Selection by_stages(Selection selection) {
    const std::span<const Record> all = where_->records;
    const auto time_of = [](const Record& record) { return record.experiment.time; };
    double reach = time_of(
        all[static_cast<std::size_t>(kFirstRecordsShare * static_cast<double>(all.size()))]);
    if (const auto first = std::ranges::upper_bound(all, 0.0, {}, time_of); first != all.end())
      reach = std::max(reach, time_of(*first));
    for (std::size_t before = 0; reach < time_of(all.back()); reach *= kStageTimeRatio) {
      records_ = {all.begin(), std::ranges::upper_bound(all, reach, {}, time_of)};
      if (before == 0 && selection.log_likelihood == -HUGE_VAL) selection = from_scratch(selection);
      if (std::exchange(before, records_.size()) != records_.size())
        selection = improved(std::move(selection), kEarlyShare);
    }
    return at_once(std::move(selection));
  }

  [[nodiscard]] Selection at_once(Selection selection) {
    records_ = where_->records;
    return improved(std::move(selection), 1);
  }

  [[nodiscard]] bool fits(const Selection& selection) const {
    const Model model = model_of(selection);
    return test_best_fit(Simulator(model), where_->records, selection.x,
                         static_cast<double>(model.prior.free().size()), where_->ranks)
        .adequate;
  }

  // What a selection is worth, after paying for its terms.
  [[nodiscard]] double merit(const Selection& selection) const {
    return selection.log_likelihood -
           gain_needed(candidates_.size()) * static_cast<double>(selection.chosen.size());
  }

  void refit_gains(Selection& selection) const {
    for (std::size_t k = 0; k < selection.chosen.size() && selection.chosen.size() <= kMostRefitted;
         ++k)
      selection.gains[k] = selection.log_likelihood - without(selection, k).log_likelihood;
  }

 private:
  [[nodiscard]] std::size_t own() const { return where_->model->prior.size(); }

  [[nodiscard]] Model model_of(const Selection& selection) const {
    std::vector<Term> terms;
    std::vector<Interval> ranges;
    for (const std::size_t t : selection.chosen)
      ranges.push_back(sizes_.range(terms.emplace_back(candidates_[t])));
    return widened(*where_->model, terms, ranges);
  }

  [[nodiscard]] Selection climbed(Selection selection) const {
    const Model model = model_of(selection);
    BestFit top;
    where_->ranks.agree([&] {
      top = climb_from(Simulator(model), model.prior, records_, selection.x, kTermBlur,
                       where_->patience);
    });
    Selection result{selection.chosen, top.x, {}, {}, top.log_likelihood};
    const std::size_t d = model.prior.free().size();
    for (std::size_t k = 0, a = d - result.chosen.size(); a < d; ++k, ++a) {
      result.deviations.push_back(std::sqrt(top.covariance[a * d + a]));
      result.gains.push_back(std::pow(top.x[own() + k] / result.deviations[k], 2) / 2);
    }
    return result;
  }

  // Data that the model finds impossible leave no fit to start from, and a single climb may end
  // with a wrong sign, which ever more terms would then stand in for.
  [[nodiscard]] Selection from_scratch(Selection selection) const {
    constexpr std::uint64_t kStarts = 16;
    Selection best = climbed(selection);
    for (std::uint64_t k = 0; k < kStarts; ++k) {
      std::ranges::copy(where_->model->prior.draw(RandomKey(k)), selection.x.begin());
      Selection other = climbed(selection);
      if (other.log_likelihood > best.log_likelihood) best = std::move(other);
    }
    return best;
  }

  [[nodiscard]] Selection without(Selection selection, std::size_t k) const {
    selection.chosen.erase(selection.chosen.begin() + static_cast<std::ptrdiff_t>(k));
    selection.x.erase(selection.x.begin() + static_cast<std::ptrdiff_t>(own() + k));
    return climbed(std::move(selection));
  }

  // Sets `needed`, which grows with the misfit: much then seems significant that is not.
  [[nodiscard]] std::optional<Selection> with_one_more(const Selection& selection, double share,
                                                       double& needed) const {
    std::vector<std::size_t> places;
    std::vector<Term> rest;
    for (std::size_t t = 0; t < candidates_.size(); ++t) {
      if (std::ranges::count(selection.chosen, t) == 0)
        rest.push_back(candidates_[places.emplace_back(t)]);
    }
    const Model model = model_of(selection);
    const Tally tally = tally_of(
        {&model, records_, selection.x, where_->ranks, where_->patience, where_->budget}, rest);
    needed = share * gain_needed(candidates_.size()) *
             (share < 1 ? 1 : std::max(1.0, tally.dispersion()));
    const std::vector<TermProfile> profiles = tally.profiles({});
    std::vector<std::size_t> order(rest.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t k) { return profiles[k].gain; });
    order.resize(selection.chosen.size() < kMostChosen ? std::min(order.size(), kMostTried) : 0);
    std::optional<Selection> best;
    for (const std::size_t k : order) {
      if (profiles[k].gain < needed / 2) break;
      Selection next = selection;
      next.chosen.push_back(places[k]);
      next.x.push_back(profiles[k].size);
      next = climbed(std::move(next));
      const double gain = next.log_likelihood - selection.log_likelihood;
      if (gain >= needed && (!best || next.log_likelihood > best->log_likelihood))
        best = std::move(next);
      if (best && gain >= kKeptPromise * profiles[k].gain) break;
    }
    return best;
  }

  // Returns whether it dropped any.
  bool drop_weak(Selection& selection, double needed) const {
    std::vector<std::size_t> order(selection.chosen.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t k) { return selection.gains[k]; });
    for (const std::size_t k : order) {
      if (selection.gains[k] > kSafeGain * needed) break;
      Selection lesser = without(selection, k);
      if (!(selection.log_likelihood - lesser.log_likelihood < needed)) continue;
      selection = std::move(lesser);
      drop_weak(selection, needed);
      return true;
    }
    return false;
  }

  [[nodiscard]] Selection improved(Selection selection, double share) const {
    constexpr int kMostPasses = 3;
    selection = climbed(std::move(selection));
    double needed = 0;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      while (auto next = with_one_more(selection, share, needed)) selection = std::move(*next);
      if (!drop_weak(selection, needed) || share < 1) break;
    }
    return selection;
  }

  const Examination* where_;
  std::span<const Term> candidates_;
  TermSizes sizes_;
  std::span<const Record> records_;  // of this stage
};

}  // namespace

double gain_needed(std::size_t candidates) {
  return std::pow(
             normal_quantile(kInventionChance / 2 / std::max(1.0, static_cast<double>(candidates))),
             2) /
         2;
}

double log_bayes_factor(double gain, double size, double deviation, double natural) {
  return gain + log_share_at(std::abs(size), deviation, natural);
}

Selection select_terms(const Examination& where, std::span<const Term> candidates,
                       const Selection& start) {
  TermSearch search(where, candidates);
  Selection best = search.by_stages(start);
  if (!search.fits(best)) {
    Selection other = search.at_once(start);
    if (search.merit(other) > search.merit(best)) best = std::move(other);
  }
  search.refit_gains(best);
  return best;
}

}  // namespace qhl
