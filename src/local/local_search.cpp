#include "local/local_search.hpp"

#include <algorithm>
#include <set>

#include "local/ascent.hpp"

namespace qhl {
namespace {

constexpr std::size_t kStartsOfGeneration = 4;
constexpr std::uint64_t kMostLocalGenerations = 6;
constexpr std::uint64_t kConfirmingStarts = 3;
// An ascender rests when no coordinate promises more: a standard deviation from the top is enough
// for the next stage, and a fifth of one for the last.
constexpr double kEarlyRemainder = 0.4;
constexpr double kLastRemainder = 0.02;
constexpr std::uint64_t kEarlyIterations = 12;
constexpr std::uint64_t kLastIterations = 40;
// Between stages each ascender is moved by so many standard deviations. Else the prior's barrier
// would gather them all at one value of whatever the early records leave open.
constexpr double kShake = 1.5;
// A phase that is known to so many radians at the latest time leads to one peak only.
constexpr double kSafeRadians = 0.5;
// A rival so little below the best may hold 1% of the posterior, if each shot counts twice.
constexpr double kContention = 10;
constexpr std::uint64_t kMostVerifications = 4;
// A patch need not be tried again where no phase has moved by more.
constexpr double kSettledRadians = 0.3;
// The first verification tries records up to so many times the horizon, which a poorer fit has set.
constexpr double kHorizonRetry = 2;

bool is_same_peak(const Position& a, const Position& b, std::span<const double> deviations) {
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (std::abs(a[k] - b[k]) > kOtherPeak / 2 * deviations[k]) return false;
  }
  return true;
}

std::string names_of(const Composite& composite, std::span<const std::size_t> coordinates) {
  std::vector<std::string> names;
  for (const std::size_t k : coordinates)
    names.push_back(composite.setup().model->parameters[composite.space()[k].parameter].name);
  return listed(names);
}

}  // namespace

LocalSearch::LocalSearch(Composite& composite, LocalState& state, RandomKey key)
    : composite_(&composite), state_(&state), key_(key) {
  composite.follow(state.plans);
}

RandomKey LocalSearch::key() const {
  return key_.child(state_->records).child(state_->generation).child(state_->stage);
}

const Curvature& LocalSearch::curvature(const Position& point) {
  for (const auto& known : known_) {
    if (known->point() == point) return *known;
  }
  return *known_.emplace_back(std::make_unique<Curvature>(
      composite_->space(), point, composite_->slopes(state_->stage, point)));
}

std::vector<Appraisal> LocalSearch::appraised(std::vector<Position> points) {
  const std::vector<std::vector<double>> values = composite_->values(points);
  std::vector<Appraisal> result;
  for (std::size_t i = 0; i < points.size(); ++i) {
    result.push_back({std::move(points[i]), {}});
    for (const std::vector<double>& window : values) result.back().values.push_back(window[i]);
  }
  return result;
}

const Ascender& LocalSearch::leader() {
  return *std::ranges::max_element(state_->ascenders, {}, [&](const Ascender& ascender) {
    return curvature(ascender.point).height();
  });
}

void LocalSearch::begin(bool from_prior) {
  LocalState& state = *state_;
  state.records = composite_->setup().records.size();
  state.plans = composite_->plans_from(state.plans);
  state.generation = state.verifications = 0;
  state.arrivals.clear();
  state.tested.clear();
  if (from_prior) {
    state.searched = state.records;
    return start_generation();
  }
  state.stage = composite_->last_stage();
  start_climbing(Step::polish, {ascender_at(state.best)});
}

void LocalSearch::start_generation() {
  state_->stage = state_->verifications = 0;
  known_.clear();
  std::vector<Ascender> starts;
  for (std::size_t k = 0; k < kStartsOfGeneration; ++k)
    starts.push_back(ascender_at(composite_->space().draw(key().child(Purpose::prior).child(k))));
  start_climbing(Step::climb, std::move(starts));
}

void LocalSearch::start_climbing(Step step, std::vector<Ascender> ascenders) {
  state_->step = step;
  state_->iterations = 0;
  state_->ascenders = std::move(ascenders);
}

void LocalSearch::adopt(std::vector<PatchPlan> plans) {
  if (plans != state_->plans) known_.clear();
  state_->plans = std::move(plans);
}

void LocalSearch::advance() {
  const Step step = state_->step;
  if (step == Step::climb || step == Step::polish) climb();
  if (step == Step::next_stage) next_stage();
  if (step == Step::fuse) fuse();
  if (step == Step::verify) verify();
  if (step == Step::judge) judge();
}

void LocalSearch::climb() {
  LocalState& state = *state_;
  const bool last = state.stage == composite_->last_stage();
  std::vector<Ascender> ascenders = state.ascenders;
  std::size_t calls = 0;
  for (Ascender& ascender : ascenders) {
    if (ascender.resting) continue;
    const Curvature& here = curvature(ascender.point);
    ascender.remaining = here.remaining();
    ascender.resting = ascender.remaining < (last ? kLastRemainder : kEarlyRemainder) ||
                       state.iterations >= (last ? kLastIterations : kEarlyIterations);
    if (ascender.resting) continue;
    for (const WindowSlope& slope : here.slopes()) calls += 1 + slope.coordinates.size();
    if (auto there = ascend(*composite_, state.stage, here, ascender))
      known_.push_back(std::make_unique<Curvature>(std::move(*there)));
  }
  state.ascenders = std::move(ascenders);
  ++state.iterations;
  state.calls += static_cast<double>(calls);
  std::erase_if(known_, [&](const auto& known) {
    return std::ranges::count(state.ascenders, known->point(), &Ascender::point) == 0;
  });
  if (!std::ranges::all_of(state.ascenders, &Ascender::resting)) return;
  state.step = state.step == Step::polish ? Step::verify : last ? Step::fuse : Step::next_stage;
}

void LocalSearch::next_stage() {
  LocalState& state = *state_;
  const Curvature& top = curvature(leader().point);
  const std::vector<double> deviations = top.deviations();
  const double longer =
      composite_->reach(composite_->last_stage()) / composite_->reach(state.stage);
  const bool whole = state.stage + 1 == composite_->last_stage();
  bool safe = true;
  for (std::size_t k = 0; k < deviations.size(); ++k)
    safe = safe && deviations[k] * top.rates()[k] * longer <= kSafeRadians;
  std::vector<Ascender> next;
  for (const Ascender& ascender : state.ascenders) {
    const auto same = std::ranges::find_if(next, [&](const Ascender& other) {
      return (safe || whole) && is_same_peak(other.point, ascender.point, deviations);
    });
    if (same != next.end()) {
      same->starts += ascender.starts;
      continue;
    }
    Position point = ascender.point;
    if (!safe && !whole) {
      RandomStream random(key(), next.size());
      for (double& value : point) value = kShake * random.normal();
      curvature(ascender.point).factor().correlate(point);
      for (std::size_t k = 0; k < point.size(); ++k) point[k] += ascender.point[k];
      point = reflected_inside(composite_->space(), std::move(point), ascender.point, deviations);
    }
    next.push_back(ascender_at(std::move(point)));
    next.back().starts = ascender.starts;
  }
  // From a safe point, all records need no blur.
  const std::size_t last = composite_->last_stage();
  const std::size_t stage = safe && state.stage + 2 == last ? last : state.stage + 1;
  // Once there is a best point the patches are those that suit it.
  if (state.best.empty() && state.tested.empty()) {
    const Position point = top.point();
    adopt(composite_->grow(stage, point, 1));
    if (stage + 1 >= last) state.tested = point;
  }
  state.stage = stage;
  known_.clear();
  start_climbing(Step::climb, std::move(next));
}

void LocalSearch::fuse() {
  LocalState& state = *state_;
  std::vector<Position> points;
  if (!state.best.empty()) points.push_back(state.best);
  for (const Ascender& ascender : state.ascenders) points.push_back(ascender.point);
  std::ranges::stable_sort(points, std::greater(),
                           [&](const Position& point) { return curvature(point).height(); });
  std::vector<Ascender> contenders = {ascender_at(points[0])};
  if (points.size() > 1) {
    const std::vector<double> deviations = curvature(points[0]).deviations();
    std::vector<Appraisal> all = appraised(points);
    const RegionMap map(*composite_);
    for (const Appraisal& rival : std::span(all).subspan(1)) map.fuse(all[0], rival, deviations);
    if (all[0].point != points[0]) contenders.push_back(ascender_at(all[0].point));
  }
  for (const Ascender& ascender : state.ascenders)
    state.arrivals.push_back({ascender.point, {}, ascender.remaining, true, ascender.starts});
  start_climbing(Step::polish, std::move(contenders));
}

void LocalSearch::verify() {
  LocalState& state = *state_;
  const Ascender top = leader();
  std::vector<bool> settled;
  for (std::size_t w = 0; w < state.plans.size() && !state.tested.empty(); ++w) {
    const WindowSlope& slope = curvature(top.point).slopes()[w];
    double turned = state.verifications == 0 && state.plans[w].horizon < kNoHorizon ? HUGE_VAL : 0;
    for (std::size_t a = 0; a < slope.coordinates.size(); ++a) {
      const std::size_t k = slope.coordinates[a];
      turned = std::max(turned, std::abs(top.point[k] - state.tested[k]) * slope.rates[a]);
    }
    settled.push_back(turned <= kSettledRadians);
  }
  std::vector<PatchPlan> plans = composite_->grow(
      state.stage, top.point, state.verifications == 0 ? kHorizonRetry : 1, settled);
  const bool changed = plans != state.plans;
  adopt(std::move(plans));
  state.best = state.tested = top.point;
  if (changed && ++state.verifications < kMostVerifications)
    return start_climbing(Step::polish, {ascender_at(top.point)});
  state.ascenders.clear();
  state.step = state.arrivals.empty() ? Step::draw : Step::judge;
  state.doubt = changed ? "the patches did not settle, so their error may bias it; leave out the "
                          "latest records"
                : top.remaining > kEarlyRemainder
                    ? "the climb did not reach the top of its peak; pin parameters that the data "
                      "leave open, or narrow their priors"
                    : "";
}

// The coordinates in which an arrival, or a change of sign, fits nearly as well as the best.
std::vector<std::size_t> LocalSearch::ambiguous(std::span<const double> deviations) {
  const Position& best = state_->best;
  const Space& space = composite_->space();
  Position flipped = best;
  for (std::size_t k = 0; k < best.size(); ++k) {
    if (!space[k].logarithmic && -best[k] > space[k].lowest && -best[k] < space[k].highest &&
        2 * std::abs(best[k]) > kOtherPeak * deviations[k])
      flipped[k] = -best[k];
  }
  std::set<std::size_t> found;
  std::vector<Position> points = {best};
  if (flipped != best) {
    points.push_back(flipped);
    const std::vector<double> gains = composite_->single_gains(best, flipped);
    for (std::size_t k = 0; k < best.size(); ++k) {
      const double gain =
          gains[k] + prior_height(space, k, flipped[k]) - prior_height(space, k, best[k]);
      if (flipped[k] != best[k] && gain > -kContention) found.insert(k);
    }
  }
  for (const Ascender& arrival : state_->arrivals) {
    if (!is_same_peak(arrival.point, best, deviations)) points.push_back(arrival.point);
  }
  if (points.size() == 1) return {};
  const std::vector<Appraisal> all = appraised(std::move(points));
  const RegionMap map(*composite_);
  for (const Appraisal& rival : std::span(all).subspan(1)) {
    for (const Disagreement& region : map.compare(all[0], rival, deviations)) {
      if (region.gain > -kContention)
        found.insert(region.differing.begin(), region.differing.end());
    }
  }
  return {found.begin(), found.end()};
}

void LocalSearch::judge() {
  LocalState& state = *state_;
  const std::vector<double> deviations = at_best().deviations();
  std::vector<std::size_t> unconfirmed;
  for (std::size_t k = 0; k < deviations.size(); ++k) {
    std::uint64_t starts = 0;
    for (const Ascender& arrival : state.arrivals) {
      if (std::abs(arrival.point[k] - state.best[k]) <= kOtherPeak * deviations[k])
        starts += arrival.starts;
    }
    if (starts < kConfirmingStarts) unconfirmed.push_back(k);
  }
  if (!unconfirmed.empty() && state.generation + 1 < kMostLocalGenerations) {
    ++state.generation;
    return start_generation();
  }
  if (const std::vector<std::size_t> rivalled = ambiguous(deviations); !rivalled.empty()) {
    state.doubt = fmt::format(
        "other values of {} fit about as well, and a local fit shows only one peak. Narrow the "
        "prior, as to one sign, or measure in more bases and at other times",
        names_of(*composite_, rivalled));
  } else if (!unconfirmed.empty()) {
    state.doubt = fmt::format(
        "independent searches found different values of {}, so better ones may have been missed. "
        "Narrow the prior, or add records at earlier times",
        names_of(*composite_, unconfirmed));
  }
  state.arrivals.clear();
  state.step = Step::draw;
}

}  // namespace qhl
