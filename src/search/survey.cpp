#include "search/survey.hpp"

#include <algorithm>

#include "search/census.hpp"
#include "search/lines.hpp"

namespace qhl {
namespace {

constexpr std::size_t kMostCrests = 2048;
// A parabola misses a crest's height by at most this share of its second difference, even where the
// logarithm adds overtones to the fringe.
constexpr double kDoubtOfBend = 0.15;
// A crest so far below the best may still hold a share of the posterior that matters.
constexpr double kCrestReach = 12;
// Flatter crests are rounding, or an integrator's error. A lone point has just this bend.
constexpr double kLeastBend = 0.01;

double hope_of(const Crest& crest) { return crest.value + kDoubtOfBend * crest.bend; }

void keep_best_crests(std::vector<Crest>& crests) {
  std::ranges::stable_sort(crests, std::greater(), hope_of);
  if (crests.size() > kMostCrests) crests.resize(kMostCrests);
}

void sharpen(Landscape& landscape, Survey& survey) {
  // Noise is least at one end of its prior or the other; this crowds the trials there.
  constexpr double kCrowding = 8;
  const Space& space = landscape.space();
  RandomStream random(RandomKey(survey.seed), 1);
  std::vector<Position> trials(kBlock, survey.origin);
  for (std::size_t k = 0; k < space.size(); ++k) {
    const Space::Axis& axis = space[k];
    if (landscape.rates(landscape.whole_stage())[axis.parameter] > 0 ||
        (axis.from < 0 && !axis.logarithmic))
      continue;
    for (Position& trial : trials) {
      const double inset = std::pow(random.uniform(), kCrowding) * (axis.to - axis.from);
      trial[k] = random.uniform() < 0.5 ? axis.from + inset : axis.to - inset;
    }
  }
  const std::vector<double> values = landscape.values(landscape.whole_stage(), trials);
  double worst = HUGE_VAL;
  for (std::size_t i = 0; i < kBlock; ++i) {
    if (values[i] == -HUGE_VAL || values[i] >= worst) continue;
    worst = values[i];
    survey.origin = trials[i];
  }
  survey.sharpens = false;
}

// The points of all lines as one sequence. A batch repeats a point at either end, so that each of
// the others has its neighbours.
class Scanner {
 public:
  Scanner(Landscape& landscape, Survey& survey)
      : landscape_(&landscape),
        survey_(&survey),
        lines_(lines_of(landscape, survey)),
        x_(landscape.space().hypothesis(survey.origin)),
        block_(x_.size() * kBlock) {
    for (const ScanLine& line : lines_) starts_.push_back(starts_.back() + line.count);
  }

  void next_batch() {
    const std::size_t cursor = survey_->cursor;
    const std::size_t end = std::min(starts_.back(), cursor + kBlock - 2);
    const std::size_t first = cursor == 0 ? 0 : cursor - 1;
    const std::size_t count = std::min(starts_.back(), end + 1) - first;
    for (std::size_t p = 0; p < x_.size(); ++p) std::fill_n(&block_[p * kBlock], kBlock, x_[p]);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t line = line_of(first + i);
      lines_[line].move(static_cast<double>(first + i - starts_[line]), &block_[i], kBlock);
    }
    // Kernels never see a value outside the prior. The origin stands in for it.
    Row allowed;
    landscape_->space().prior().log_density(block_.data(), allowed.data());
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t p = 0; !(allowed[i] > -HUGE_VAL) && p < x_.size(); ++p)
        block_[p * kBlock + i] = x_[p];
    }
    Row values = landscape_->values_at(landscape_->whole_stage(), block_.data(), count);
    for (std::size_t i = 0; i < count; ++i)
      values[i] = allowed[i] > -HUGE_VAL ? values[i] : -HUGE_VAL;
    for (std::size_t index = cursor; index < end; ++index) examine(index, &values[index - first]);
    if (survey_->crests.size() > 2 * kMostCrests) keep_best_crests(survey_->crests);
    survey_->cursor = end;
    survey_->done = end == starts_.back();
  }

 private:
  [[nodiscard]] std::size_t line_of(std::size_t index) const {
    return std::ranges::upper_bound(starts_, index) - starts_.begin() - 1;
  }

  void examine(std::size_t index, const double* value) {
    const std::size_t line = line_of(index);
    const double before = index > starts_[line] ? value[-1] : -HUGE_VAL;
    const double after = index + 1 < starts_[line + 1] ? value[1] : -HUGE_VAL;
    if (!(*value > before && *value >= after)) return;
    auto place = static_cast<double>(index - starts_[line]);
    Crest crest{{}, *value, kLeastBend};
    if (before > -HUGE_VAL && after > -HUGE_VAL) {
      crest.bend = 2 * *value - before - after;
      const double shift = crest.bend > 0 ? (after - before) / (2 * crest.bend) : 0;
      crest.value += shift * shift * crest.bend / 2;
      place += shift;
    } else if (const double neighbour = std::max(before, after); neighbour > -HUGE_VAL) {
      crest.bend = (*value - neighbour) / kDoubtOfBend;  // it may rise as much again
    }
    if (lines_[line].near_origin(place)) return;
    std::vector<double> x = x_;
    lines_[line].move(place, x.data(), 1);
    crest.point = landscape_->space().point(x);
    if (landscape_->space().inside(crest.point)) survey_->crests.push_back(std::move(crest));
  }

  Landscape* landscape_;
  Survey* survey_;
  std::vector<ScanLine> lines_;
  std::vector<std::size_t> starts_ = {0};
  std::vector<double> x_;
  Rows block_;
};

// The origin with every parameter moved that gains by moving alone. Where many have gone astray,
// this mends them all at once.
std::optional<Position> all_gains(const Space& space, const Survey& survey) {
  Position point = survey.origin;
  std::size_t moved = 0;
  for (const Crest& crest : survey.crests) {  // the best first
    const auto differs = [&](std::size_t k) {
      return !space[k].logarithmic && crest.point[k] != survey.origin[k];
    };
    std::vector<std::size_t> changed;
    for (std::size_t k = 0; k < space.size(); ++k) {
      if (differs(k)) changed.push_back(k);
    }
    if (changed.size() != 1 || crest.value <= survey.origin_value) continue;
    if (point[changed[0]] != survey.origin[changed[0]]) continue;
    point[changed[0]] = crest.point[changed[0]];
    ++moved;
  }
  return moved > 1 && space.inside(point) ? std::optional(point) : std::nullopt;
}

}  // namespace

void scan(Landscape& landscape, Survey& survey, const std::function<bool()>& pause) {
  if (survey.sharpens) sharpen(landscape, survey);
  if (survey.cursor == 0) {
    survey.origin_value =
        std::max(kNoHeight, landscape.values(landscape.whole_stage(), {&survey.origin, 1})[0]);
  }
  Scanner scanner(landscape, survey);
  do {
    scanner.next_batch();
  } while (!survey.done && !pause());
  if (survey.done) keep_best_crests(survey.crests);
}

Prospects prospects_of(Landscape& landscape, const Survey& survey, std::span<const Peak> peaks,
                       std::size_t fewest, std::size_t most) {
  // A crest is placed to about so many radians, and to no better than a peak's own width.
  constexpr double kPlacing = 0.05;
  constexpr double kWidths = 2;
  // Within so many standard deviations of a peak, a crest is only a point on its slope.
  constexpr double kSlope = 5;
  const Space& space = landscape.space();
  const std::vector<double>& rates = landscape.rates(landscape.whole_stage());
  const auto beside = [&](const Position& point, const Peak& peak) {
    if ((peak.finders >> survey.island & 1) == 0) return false;
    bool placed = true;
    for (std::size_t k = 0; placed && k < space.size(); ++k) {
      const double distance = std::abs(point[k] - peak.point[k]);
      const double radians = distance * rates[space[k].parameter] * space.stretch(point, k);
      placed = radians > 0 ? radians <= kPlacing : distance <= kWidths * peak.deviation[k];
    }
    return placed || is_within(kSlope, point, peak);
  };
  Prospects prospects;
  if (const auto point = all_gains(space, survey)) prospects.starts.push_back(*point);
  std::size_t flips = 0;
  double top = survey.origin_value;
  for (const Crest& crest : survey.crests) top = std::max(top, crest.value);
  for (const Crest& crest : survey.crests) {
    const bool needed = hope_of(crest) > top - kCrestReach && crest.bend >= kLeastBend;
    if (!needed && prospects.starts.size() >= fewest) continue;
    // Flips of what matters little would crowd out the aliases, whose phases are still wrong.
    if (!needed && crest.bend == kLeastBend && 4 * ++flips > fewest) continue;
    if (std::ranges::any_of(peaks, [&](const Peak& peak) { return beside(crest.point, peak); }))
      continue;
    prospects.cut_short = prospects.starts.size() >= most;
    if (prospects.cut_short) break;
    prospects.starts.push_back(crest.point);
  }
  return prospects;
}

}  // namespace qhl
