#include "search/search.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "search/census.hpp"
#include "search/climbing.hpp"
#include "search/lines.hpp"
#include "search/survey.hpp"
#include "search/tasks.hpp"

namespace qhl {
namespace {

// Work is counted in operations, so that no result depends on a clock. A core does about 1e10 a
// second. The first figure is spent without a second thought, and the second at most.
constexpr double kAllowance = 1e10;
constexpr double kBudget = 60 * kAllowance;
// A search may take so many generations whatever they cost, and no more however cheap they are.
constexpr std::uint64_t kFewestGenerations = 3;
constexpr std::uint64_t kMostGenerations = 40;
// The squads of an island double with each generation, up to so many.
constexpr std::uint64_t kMostSquads = 16;
// The first generation has only so many starts on an island, which is enough for an easy problem.
constexpr std::size_t kFirstStarts = 4;
// Of a climb from a crest, in gradients.
constexpr double kUsualIterations = 10;

// Unconfirmed mass up to this share changes no weight that is reported.
constexpr double kMostUnconfirmed = 0.01;
// After so many hits on a peak, another with as large a basin has been missed with a chance of
// 2^-12.
constexpr double kConvincingHits = 12;
// Without those, a search goes on for so many generations, and for the second figure if the best
// peak does not fit the data: a better one may exist.
constexpr std::uint64_t kThoroughGenerations = 5;
constexpr std::uint64_t kDoubtfulGenerations = 9;
constexpr double kDoubtfulExcess = 4;
// Starts also gather on a peak that explains nothing. It is told by a dispersion above this.
constexpr double kGrossDispersion = 2;
// A few thousand draws from the prior then put dozens on the peaks.
constexpr double kBroadVolume = 0.01;

// The sum of a peak and the difference of two others, which steps through a lattice of aliases; or
// each coordinate from one of two peaks.
Position bred(const Space& space, std::span<const Peak> peaks, std::span<const std::size_t> parents,
              RandomStream& random) {
  constexpr std::size_t kMostParents = 20;
  const std::size_t count = std::min(parents.size(), kMostParents);
  const auto pick = [&](std::size_t among) -> const Position& {
    return peaks[parents[random.below(among)]].point;
  };
  const Position& base = pick(1 + random.below(count));  // the best more often
  const Position& plus = pick(count);
  const Position& minus = pick(count);
  const bool crosses = random.below(3) == 0;
  Position child = base;
  for (std::size_t k = 0; k < child.size(); ++k) {
    if (crosses) {
      child[k] = random.below(2) == 0 ? base[k] : plus[k];
    } else {
      child[k] += plus[k] - minus[k];
    }
  }
  return space.brought_inside(child, base);
}

}  // namespace

bool is_broad(const SearchState& state) { return census_of(state.peaks).volume >= kBroadVolume; }

Search::Search(Landscape& landscape, SearchState& state, Options options)
    : landscape_(&landscape), state_(&state), options_(options) {
  landscape.set_mirrors(state.mirrors);
}

double Search::affordable(double operations) const {
  return options_.effort * operations / landscape_->operations();
}

// A second generation has only to count hits, if the first agreed on a peak that explains the data.
bool Search::only_confirms() const {
  return state_->generation == 1 && state_->agreed &&
         landscape_->misfit(state_->peaks[0].log_likelihood).dispersion < kGrossDispersion;
}

void Search::advance(const Communicator& ranks, double seconds) {
  if (!state_->begun) {
    std::vector<std::size_t> mirrors;
    ranks.agree([&] { mirrors = find_mirrors(*landscape_, options_.key.child(Purpose::prior)); });
    state_->operations += landscape_->take_operations();
    begin(std::move(mirrors));
  }
  if (!work_on_tasks(*landscape_, *state_, ranks, seconds)) return;
  ++state_->phase;
  harvest();
  plan();
}

void Search::begin(std::vector<std::size_t> mirrors) {
  SearchState fresh;
  fresh.begun = true;
  fresh.mirrors = std::move(mirrors);
  fresh.phase = state_->phase;
  fresh.operations = state_->operations;
  *state_ = std::move(fresh);
  landscape_->set_mirrors(state_->mirrors);
  plan_starts();
}

void Search::harvest() {
  SearchState& state = *state_;
  auto sounded = state.soundings.begin();
  for (Peak& peak : state.peaks) {  // they were the first without a sounding
    if (peak.cover.empty() && sounded != state.soundings.end()) peak = std::move(*sounded++);
  }
  state.soundings.clear();
  for (const Squad& squad : std::exchange(state.squads, {})) {
    for (const Climber& climber : squad.climbers) {
      std::optional<Peak> peak = peak_of(landscape_->space(), climber);
      if (!peak) continue;
      peak->finders = std::uint64_t{1} << squad.island;
      peak->hits = squad.from_prior ? 1 : 0;
      enter(state.peaks, std::move(*peak));
    }
  }
  state.crowded = !settle(state.peaks);
}

void Search::plan() {
  if (std::ranges::any_of(state_->peaks, &Peak::asymmetric)) return begin({});
  if (plan_prospects(std::exchange(state_->surveys, {})) || plan_surveys() || plan_soundings())
    return;
  judge();
  if (state_->done) return;
  ++state_->generation;
  plan_starts();
}

void Search::plan_starts() {
  SearchState& state = *state_;
  const Space& space = landscape_->space();
  state.surveys_made.assign(kIslands, 0);
  // Where starts are dear, their number grows only by one squad at a time.
  const auto lanes =
      static_cast<double>(kIslands * kBlock * landscape_->exact_stage()) * kUsualIterations;
  const auto squads = static_cast<std::size_t>(
      std::min({std::exp2(std::max<std::uint64_t>(state.generation, 1) - 1),
                static_cast<double>(kMostSquads), std::max(affordable(kAllowance) / lanes, 1.0)}));
  std::size_t count = squads * squad_size(*landscape_);
  if (state.generation == 0) count = std::min(count, kFirstStarts);
  for (std::size_t island = 0; island < kIslands; ++island) {
    const RandomKey key = key_for(island);
    std::vector<Position> starts;
    for (std::size_t k = 0; k < count; ++k) starts.push_back(space.draw(key.child(k)));
    add_squads(*landscape_, {island, true, 0, 0, {}}, starts, state.squads);

    const std::vector<std::size_t> parents = found_by(state.peaks, island);
    if (parents.size() < 2 || only_confirms()) continue;
    RandomStream random(key);
    for (Position& start : starts) start = bred(space, state.peaks, parents, random);
    add_squads(*landscape_, {island, false, landscape_->whole_stage(), 0, {}}, starts,
               state.squads);
  }
}

bool Search::plan_prospects(const std::vector<Survey>& surveys) {
  constexpr double kFirstProspects = 32;
  SearchState& state = *state_;
  const std::size_t fewest =
      std::min(squad_size(*landscape_), state.generation == 0 ? kFirstStarts : kBlock);
  const double lanes =
      kUsualIterations * static_cast<double>(kIslands * landscape_->lanes_per_slope());
  const double growth = std::exp2(std::min(state.generation, kDoubtfulGenerations));
  const auto most = static_cast<std::size_t>(
      growth * std::clamp(affordable(kAllowance) / lanes, 2.0, kFirstProspects * growth));
  for (const Survey& survey : surveys) {
    const Prospects prospects =
        prospects_of(*landscape_, survey, state.peaks, fewest, std::max(most, fewest));
    add_squads(*landscape_, {survey.island, false, landscape_->whole_stage(), 0, {}},
               prospects.starts, state.squads);
    if (!prospects.cut_short) continue;
    // The next generation takes it up again, if its origin still matters then.
    for (Peak& peak : state.peaks)
      peak.unfinished |= peak.point == survey.origin ? std::uint64_t{1} << survey.island : 0;
  }
  return !state.squads.empty();
}

void Search::plan_survey(std::size_t island, const Peak& peak, bool sharpens) {
  // Beyond that the points would be hard to count.
  constexpr double kMostPoints = 1e9;
  Survey& survey = state_->surveys.emplace_back();
  survey.island = island;
  survey.seed = key_for(island).child(state_->surveys.size()).value();
  survey.origin = peak.point;
  survey.precision = peak.precision;
  survey.sharpens = sharpens;
  survey.most_points = static_cast<std::uint64_t>(
      std::min(kMostPoints, affordable(kAllowance) * static_cast<double>(1 + state_->generation)));
}

// An island scans from its best peak for as long as that changes. In later generations it also
// takes a few others that matter to it.
bool Search::plan_surveys() {
  constexpr std::uint64_t kMostFromBest = 8;
  constexpr double kBetter = 1;
  SearchState& state = *state_;
  for (std::size_t island = 0; island < kIslands && !state.crowded; ++island) {
    const std::uint64_t bit = std::uint64_t{1} << island;
    std::uint64_t& made = state.surveys_made[island];
    const std::vector<std::size_t> own = found_by(state.peaks, island);
    if (own.empty() || made >= kMostFromBest) continue;
    Peak& best = state.peaks[own[0]];
    if (made == 0 && landscape_->misfit(best.log_likelihood).dispersion > kGrossDispersion)
      plan_survey(island, best, true);
    const bool improved = std::ranges::none_of(own, [&](std::size_t k) {
      return (state.peaks[k].surveyors & bit) != 0 &&
             state.peaks[k].log_mass > best.log_mass - kBetter;
    });
    std::uint64_t wanted = improved ? 1 : 0;
    if (made == 0 && !only_confirms()) wanted = 1 + std::min(state.generation, kMostFromBest);
    for (const std::size_t k : own) {
      Peak& peak = state.peaks[k];
      if (wanted == 0 || (peak.surveyors & bit) != 0) continue;
      plan_survey(island, peak, false);
      peak.surveyors |= bit;
      --wanted;
    }
    ++made;
  }
  // An alias may be in line with a lesser peak and not with the best, so each heavy one gets a
  // survey.
  constexpr std::size_t kMostHeavy = 16;
  constexpr double kHeavyReach = 4.6;  // a hundredth of the best
  const bool listed_all = is_exhaustive(*landscape_, affordable(kAllowance));
  for (Peak& peak : std::span(state.peaks).first(std::min(kMostHeavy, state.peaks.size()))) {
    const auto island = static_cast<std::size_t>(std::countr_zero(peak.finders));
    if (listed_all || state.crowded || peak.surveyors != 0 || peak.ridge ||
        state.surveys_made[island] >= kMostFromBest ||
        peak.log_mass < state.peaks[0].log_mass - kHeavyReach)
      continue;
    plan_survey(island, peak, false);
    peak.surveyors = std::uint64_t{1} << island;
  }
  return !state.surveys.empty();
}

bool Search::plan_soundings() {
  for (const Peak& peak : significant(state_->peaks)) {
    if (peak.cover.empty()) state_->soundings.push_back(peak);
  }
  return !state_->soundings.empty();
}

void Search::judge() {
  SearchState& state = *state_;
  if (state.peaks.empty()) {
    state.done = true;
    return;
  }
  const bool unfinished = std::ranges::any_of(significant(state.peaks), [](const Peak& peak) {
    return peak.unfinished != 0 && !peak.ridge;
  });
  for (Peak& peak : state.peaks) peak.surveyors &= ~std::exchange(peak.unfinished, 0);
  const Census census = census_of(state.peaks);
  const Landscape::Misfit misfit = landscape_->misfit(state.peaks[0].log_likelihood);
  const std::uint64_t generations = state.generation + 1;
  const double spent = static_cast<double>(state.operations) / options_.effort;
  const bool doubtful = misfit.excess > kDoubtfulExcess;
  const bool convincing = misfit.dispersion < kGrossDispersion &&
                          (census.hits >= kConvincingHits * census.count ||
                           (!doubtful && is_exhaustive(*landscape_, affordable(kAllowance))));
  const bool thorough = convincing ||
                        generations >= (doubtful ? kDoubtfulGenerations : kThoroughGenerations) ||
                        spent >= (doubtful ? 4 : 1) * kAllowance;
  state.agreed = census.unconfirmed <= kMostUnconfirmed && !unfinished && !state.crowded;
  const bool exhausted = state.crowded || generations >= kMostGenerations ||
                         (spent >= kBudget && generations >= kFewestGenerations);
  state.done = exhausted || (thorough && (state.agreed || is_broad(state)));
}

}  // namespace qhl
