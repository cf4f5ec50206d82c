#include "batch/planner.hpp"

#include <algorithm>
#include <numeric>

#include "base/statistics.hpp"
#include "batch/proposals.hpp"
#include "batch/prospect.hpp"

namespace qhl {
namespace {

constexpr std::size_t kWidestPlanned = 10;
constexpr std::size_t kMostPlannedParameters = 150;
// So many experiments are proposed at first, and a third as many in each round after that.
constexpr double kMostProposals = 900;
constexpr double kFewestProposals = 120;
constexpr std::size_t kRoundsOfProposals = 3;
// Fewer are proposed where simulating them, or one look at all their gains, would take more
// operations than this.
constexpr double kSimulationBudget = 5e9;
constexpr double kLookBudget = 2e7;
// Gains change little from one choice to the next, so between looks at all offers only so many of
// the best are looked at again. A look is due when the batch has grown by the second figure.
constexpr std::size_t kShortlist = 24;
constexpr double kGrowthPerLook = 1.2;
// So many offers, of those that came nearest to being chosen, stay for the next round.
constexpr std::size_t kOffersKept = 150;
// A large batch takes several copies at once, one for so many experiments that it has.
constexpr std::size_t kExperimentsPerCopy = 100;

std::size_t proposals_for(const DesignContext& context, const Outlook& outlook) {
  const Experiment typical = propose(context, outlook, context.key);
  const auto outcomes = static_cast<double>(rows_for(typical.measure, {}));
  const auto d = static_cast<double>(context.model->prior.free().size());
  const auto anchors = static_cast<double>(outlook.anchors.size());
  const double hypotheses = anchors * (d + 1) + static_cast<double>(outlook.points.count);
  const double simulation = hypotheses * context.likelihood->effort(typical, outcomes).operations;
  const double look = anchors * std::min(outcomes, d) * d * d;
  return static_cast<std::size_t>(
      std::clamp(std::min(kSimulationBudget / simulation, kLookBudget / look), kFewestProposals,
                 kMostProposals));
}

struct Allocation {
  std::vector<std::size_t> chosen;  // places among the offers
  Prospect prospect;
  std::vector<double> merit;  // by offer: its best worth, over that of the one then chosen
};

Allocation allocate(const DesignContext& context, const Outlook& outlook,
                    std::span<const Offer> offers, std::size_t count) {
  const auto shots = static_cast<double>(context.options->shots);
  Allocation result{{}, Prospect(context, outlook), std::vector<double>(offers.size())};
  std::vector<std::size_t> order(offers.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<double> worth(offers.size());
  for (double next_look = 0; result.chosen.size() < count;) {
    const std::size_t size = result.chosen.size();
    const std::size_t copies = std::clamp<std::size_t>(size / kExperimentsPerCopy, 1, count - size);
    const bool all = static_cast<double>(size) >= next_look;
    if (all) next_look = kGrowthPerLook * static_cast<double>(size);
    const auto looked_at =
        std::span(order).first(all ? order.size() : std::min(order.size(), kShortlist));
    for (const std::size_t k : looked_at) {
      const double gain = result.prospect.gain(offers[k], shots * static_cast<double>(copies));
      worth[k] = std::isfinite(gain) ? gain / context.options->cost(offers[k].experiment.time) : 0;
    }
    std::ranges::stable_sort(looked_at, std::greater(), [&](std::size_t k) { return worth[k]; });
    for (const std::size_t k : looked_at)
      result.merit[k] = std::max(result.merit[k], worth[k] / (worth[order[0]] + 1e-300));
    result.prospect.add(offers[order[0]], shots * static_cast<double>(copies), result.prospect);
    result.chosen.insert(result.chosen.end(), copies, order[0]);
  }
  return result;
}

void keep_promising(std::vector<Offer>& offers, const std::vector<double>& merit) {
  const double least =
      quantile(merit, std::max(0.0, 1 - kOffersKept / static_cast<double>(merit.size())));
  std::vector<Offer> kept;
  for (std::size_t k = 0; k < offers.size(); ++k) {
    if (merit[k] >= least) kept.push_back(std::move(offers[k]));
  }
  offers = std::move(kept);
}

// The fit of the whole batch uses its early experiments in the light of its late ones.
void foresee(const DesignContext& context, const Outlook& outlook, std::span<const Offer> offers,
             const Allocation& allocation, PlannedBatch& batch) {
  std::map<std::size_t, double> shots;
  for (const std::size_t k : allocation.chosen)
    shots[k] += static_cast<double>(context.options->shots);
  Prospect whole(context, outlook);
  for (const auto& [k, own] : shots) whole.add(offers[k], own, allocation.prospect);
  const std::vector<double> local = whole.local_variances();
  const std::vector<double> rival = whole.rival_variances();
  const std::vector<std::size_t>& free = context.model->prior.free();
  batch.expected_std.resize(context.model->prior.size());
  for (std::size_t a = 0; a < free.size(); ++a) {
    const double now = context.moments->variance[free[a]];
    batch.expected_std[free[a]] = std::sqrt(std::min(now, local[a] + rival[a]));
    if (rival[a] > std::min(local[a], now / 2) &&
        std::ranges::count(batch.undetermined, free[a]) == 0)
      batch.aliased.push_back(free[a]);
  }
}

}  // namespace

bool can_plan_batch(const DesignContext& context) {
  const auto suits = [&](const Experiment& experiment) {
    return outcome_width(experiment.measure) <= kWidestPlanned &&
           context.likelihood->can_run(experiment);
  };
  const DesignOptions& options = *context.options;
  return context.model->prior.free().size() <= kMostPlannedParameters &&
         (options.menu.empty() ? suits(options.experiment(*context.model, 0, context.key))
                               : std::ranges::all_of(options.menu, suits));
}

PlannedBatch plan_batch(const DesignContext& context, std::span<const Mode> modes,
                        std::size_t count) {
  const DesignOptions& options = *context.options;
  const Outlook outlook(context, modes);
  const double shots = static_cast<double>(options.shots) * static_cast<double>(count);
  const std::size_t proposals = proposals_for(context, outlook);
  const bool whole_menu = !options.menu.empty() && options.menu.size() <= 2 * proposals;
  std::vector<Experiment> proposed = whole_menu ? options.menu : std::vector<Experiment>();
  for (std::size_t k = 0; !whole_menu && k < proposals; ++k)
    proposed.push_back(propose(context, outlook, context.key.child(0).child(k)));
  std::vector<Offer> offers = offers_of(context, outlook, std::exchange(proposed, {}), shots);
  PlannedBatch batch;
  for (const std::size_t a : beyond_offers(outlook, offers, context.model->prior))
    batch.undetermined.push_back(context.model->prior.free()[a]);
  Allocation allocation = allocate(context, outlook, offers, count);
  for (std::size_t round = 1; !whole_menu && round <= kRoundsOfProposals; ++round) {
    for (std::size_t k = 0; k < proposals / 3; ++k) {
      const RandomKey key = context.key.child(round).child(k);
      const std::size_t near = allocation.chosen[RandomStream(key).below(count)];
      proposed.push_back(propose_near(context, offers[near].experiment, key));
    }
    keep_promising(offers, allocation.merit);
    std::ranges::move(offers_of(context, outlook, std::exchange(proposed, {}), shots),
                      std::back_inserter(offers));
    allocation = allocate(context, outlook, offers, count);
  }
  for (const std::size_t k : allocation.chosen)
    batch.experiments.emplace_back(offers[k].experiment).shots = options.shots;
  foresee(context, outlook, offers, allocation, batch);
  return batch;
}

}  // namespace qhl
