#include "search/census.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/linear_algebra.hpp"

namespace qhl {
namespace {

// Two tops within so many standard deviations are one peak.
constexpr double kSamePeak = 2;
// Below the heaviest, in the logarithm of the mass. It leaves room for the error of Laplace's
// method.
constexpr double kSignificantReach = 12;
// A peak holds two matrices, and the list stays within about 64 MiB.
constexpr std::size_t kMostPeaks = 1024;
constexpr std::size_t kMostMatrixEntries = std::size_t{1} << 22;
// Starts are bred from so many.
constexpr std::size_t kKeptByIsland = 20;
constexpr int kConfirmingIslands = 3;
// Points of one ridge differ by less in their log-likelihood.
constexpr double kSameRidge = 1;
// Of the mass.
constexpr double kNegligibleShare = 0.01;

bool is_inside(const Position& point, const Component& law) {
  const std::size_t d = point.size();
  for (std::size_t k = 0; k < d; ++k) {
    if (std::abs(point[k] - law.centre[k]) > kSamePeak * std::sqrt(law.covariance[k * d + k]))
      return false;
  }
  const Cholesky root = cholesky(law.covariance, d);
  double squared = 0;
  for (std::size_t k = 0; k < d; ++k) {
    double white = 0;
    for (std::size_t j = 0; j <= k; ++j)
      white += root.inverse[k * d + j] * (point[j] - law.centre[j]);
    squared += white * white;
  }
  return squared <= kSamePeak * kSamePeak;
}

// Climbs crawl along a bent ridge, and some stop short of its top. They count to the peak from
// which that ridge was followed, which comes earlier in the list.
void absorb_into_ridges(std::vector<Peak>& peaks) {
  for (Peak& top : peaks) {
    if (top.cover.size() < 2 || top.finders == 0) continue;
    const auto beads = std::span(top.cover).subspan(1);
    for (Peak& peak : peaks) {
      const auto holds = [&](const Component& bead) { return is_inside(peak.point, bead); };
      if (&peak <= &top || peak.height > top.height + kSameRidge ||
          std::ranges::none_of(beads, holds))
        continue;
      top.finders |= std::exchange(peak.finders, 0);
      top.hits += std::exchange(peak.hits, 0);
    }
  }
  std::erase_if(peaks, [](const Peak& peak) { return peak.finders == 0; });
}

}  // namespace

bool is_within(double deviations, const Position& point, const Peak& peak) {
  const std::size_t d = point.size();
  for (std::size_t k = 0; k < d; ++k) {
    if (std::abs(point[k] - peak.point[k]) > deviations * peak.deviation[k]) return false;
  }
  double squared = 0;
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j < d; ++j)
      squared +=
          (point[i] - peak.point[i]) * peak.precision[i * d + j] * (point[j] - peak.point[j]);
  }
  return squared <= deviations * deviations;
}

void enter(std::vector<Peak>& peaks, Peak found) {
  const auto same = std::ranges::find_if(peaks, [&](const Peak& peak) {
    return is_within(kSamePeak, found.point, peak) && is_within(kSamePeak, peak.point, found);
  });
  if (same == peaks.end()) return peaks.push_back(std::move(found));
  found.finders = same->finders |= found.finders;
  found.hits = same->hits += found.hits;
  found.surveyors = same->surveyors;
  found.unfinished = same->unfinished;
  // A sounding is worth more than a hair of height.
  if (found.height > same->height + (same->cover.empty() ? 0 : 1)) *same = std::move(found);
}

bool settle(std::vector<Peak>& peaks) {
  if (peaks.empty()) return true;
  absorb_into_ridges(peaks);
  std::ranges::stable_sort(peaks, std::greater(), &Peak::log_mass);
  const std::size_t matter = significant(peaks).size();
  const std::size_t room = std::min(kMostPeaks, kMostMatrixEntries / peaks[0].precision.size());
  std::array<std::size_t, kIslands> counts{};
  std::vector<Peak> kept;
  double whole = 0;
  double lost = 0;
  const double heaviest = peaks[0].log_mass;
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    bool wanted = k < std::min(matter, room);
    for (std::size_t island = 0; island < kIslands; ++island) {
      if ((peaks[k].finders >> island & 1) != 0 && counts.at(island)++ < kKeptByIsland)
        wanted = true;
    }
    const double mass = std::exp(peaks[k].log_mass - heaviest);
    whole += mass;
    lost += wanted ? 0 : mass;
    if (wanted) kept.push_back(std::move(peaks[k]));
  }
  peaks = std::move(kept);
  return lost <= kNegligibleShare * whole;
}

std::span<const Peak> significant(std::span<const Peak> peaks) {
  return {peaks.begin(), std::ranges::find_if(peaks, [&](const Peak& peak) {
            return peak.log_mass < peaks[0].log_mass - kSignificantReach;
          })};
}

std::vector<std::size_t> found_by(std::span<const Peak> peaks, std::size_t island) {
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    if ((peaks[k].finders >> island & 1) != 0) places.push_back(k);
  }
  return places;
}

Census census_of(std::span<const Peak> peaks) {
  peaks = significant(peaks);
  if (peaks.empty()) return {.unconfirmed = 1};
  Census census;
  double whole = 0;
  double squares = 0;
  double top = kNoHeight;
  for (const Peak& peak : peaks) {
    // No two climbs end at the same point of a ridge.
    std::uint64_t finders = peak.finders;
    for (const Peak& other : peaks.first(peak.ridge ? peaks.size() : 0)) {
      if (other.ridge && other.log_likelihood > peak.log_likelihood - kSameRidge)
        finders |= other.finders;
    }
    const double mass = std::exp(peak.log_mass - peaks[0].log_mass);
    whole += mass;
    squares += mass * mass;
    census.unconfirmed += std::popcount(finders) < kConfirmingIslands ? mass : 0;
    census.hits += static_cast<double>(peak.hits);
    top = std::max(top, peak.log_likelihood);
  }
  census.unconfirmed /= whole;
  census.count = whole * whole / squares;
  census.volume = whole * std::exp(peaks[0].log_mass - top);
  return census;
}

}  // namespace qhl
