#include "batch/outlook.hpp"

#include <algorithm>

#include "search/space.hpp"

namespace qhl {
namespace {

// They give a variance to 3%.
constexpr std::size_t kOutlookDraws = 2048;
// A batch should suit all phases of a fringe that the posterior leaves open. The work grows with
// the cube of the parameters, so many of those get fewer anchors.
constexpr std::size_t kAnchors = 16;
constexpr std::size_t kAnchorsOfMany = 6;
constexpr std::size_t kManyParameters = 24;
// Of the heaviest modes, each pair of which is a rivalry.
constexpr std::size_t kRivalModes = 24;
// A mode with fewer draws for each parameter gives no correlations.
constexpr std::size_t kDrawsPerParameter = 5;
// A sign is open if 0 is within so many standard deviations of the mean.
constexpr double kOpenSign = 2;

const double* lane_of(const Draws& draws, std::size_t i) {
  return draws.block(i / kBlock) + i % kBlock;
}

std::vector<double> covariance_within(const Space& space, const Draws& draws,
                                      std::span<const Mode> modes, std::size_t mode) {
  const std::size_t d = space.size();
  std::vector<Position> members;
  for (std::size_t i = 0; i < draws.count; ++i) {
    if (nearest_mode(modes, lane_of(draws, i)) == mode)
      members.push_back(space.point(draws.particle(i)));
  }
  std::vector<double> covariance(d * d);
  if (members.size() < kDrawsPerParameter * d) {
    const Position centre = space.point(modes[mode].mean);
    for (std::size_t a = 0; a < d; ++a)
      covariance[a * d + a] =
          std::pow(modes[mode].std[space[a].parameter] / space.stretch(centre, a), 2);
    return covariance;
  }
  const auto count = static_cast<double>(members.size());
  Position mean(d);
  for (const Position& member : members) {
    for (std::size_t a = 0; a < d; ++a) mean[a] += (member[a] - members[0][a]) / count;
  }
  for (const Position& member : members) {
    const auto offset = [&](std::size_t a) { return member[a] - members[0][a] - mean[a]; };
    for (std::size_t j = 0; j < d * d; ++j) covariance[j] += offset(j / d) * offset(j % d) / count;
  }
  return covariance;
}

// Gathers the points and their rivalries.
struct RivalList {
  const Prior* prior;
  std::vector<std::vector<double>> points;
  std::vector<Outlook::Rivalry> rivalries{};

  std::size_t add(std::vector<double> x) {
    points.push_back(std::move(x));
    return points.size() - 1;
  }
  void pair(std::size_t a, std::size_t b, double weight, bool of_modes) {
    Outlook::Rivalry& rivalry = rivalries.emplace_back(Outlook::Rivalry{{a, b}, of_modes, {}});
    for (const std::size_t p : prior->free())
      rivalry.variance.push_back(weight * std::pow(points[a][p] - points[b][p], 2));
  }

  void add_modes(std::span<const Mode> modes) {
    const std::size_t first = points.size();
    for (std::size_t m = 0; modes.size() > 1 && m < std::min(modes.size(), kRivalModes); ++m) {
      add(modes[m].mean);
      for (std::size_t k = 0; k < m; ++k)
        pair(first + k, first + m, modes[k].weight * modes[m].weight, true);
    }
  }

  // A wide posterior has no modes yet, but a careless batch would give it mirror images: of each
  // open sign by itself, and of all together.
  void add_mirrors(const std::vector<double>& x, const Mode& mode, std::size_t signs,
                   double share) {
    std::vector<std::size_t> open;
    for (const std::size_t p : prior->free()) {
      if (p < signs && std::abs(mode.mean[p]) < kOpenSign * mode.std[p] &&
          -x[p] > (*prior)[p].lowest && -x[p] < (*prior)[p].highest)
        open.push_back(p);
    }
    if (open.empty()) return;
    const std::size_t own = add(x);
    const auto mirror = [&](std::span<const std::size_t> flipped) {
      std::vector<double> image = x;
      for (const std::size_t p : flipped) image[p] = -x[p];
      pair(own, add(std::move(image)), share / 4, false);
    };
    for (const std::size_t& p : open) mirror({&p, 1});
    if (open.size() > 1) mirror(open);
  }
};

Draws as_draws(const std::vector<std::vector<double>>& points) {
  const std::size_t lanes = (points.size() + kBlock - 1) / kBlock * kBlock;
  Draws draws{points.size(), points[0].size(), Rows(lanes * points[0].size())};
  for (std::size_t i = 0; i < lanes; ++i) {
    for (std::size_t p = 0; p < draws.dimension; ++p)
      draws.at(i, p) = points[std::min(i, draws.count - 1)][p];
  }
  return draws;
}

}  // namespace

Outlook::Outlook(const DesignContext& context, std::span<const Mode> modes) : widths(modes[0].std) {
  const Prior& prior = context.model->prior;
  const Space space(prior, {});
  const RandomKey key = context.key.child(Purpose::prior);
  const Draws many = draw_stratified(*context.cloud, kOutlookDraws, key);
  const Draws few = draw_stratified(*context.cloud, kBlock, key.child(1));
  RivalList list{&prior, {}};
  for (std::size_t i = 0; i < kBlock; ++i) {
    list.add(few.particle(i));
    mode_of_draw.push_back(nearest_mode(modes, lane_of(few, i)));
  }
  list.add_modes(modes);
  const std::size_t count = space.size() > kManyParameters ? kAnchorsOfMany : kAnchors;
  std::map<std::size_t, std::vector<double>> covariances;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t i = k * kBlock / count;
    const std::size_t mode = mode_of_draw[i];
    if (!covariances.contains(mode))
      covariances[mode] = covariance_within(space, many, modes, mode);
    Anchor& anchor = anchors.emplace_back(Anchor{few.particle(i), {}, covariances[mode]});
    const Position point = space.point(anchor.x);
    for (std::size_t a = 0; a < space.size(); ++a)
      anchor.stretch.push_back(space.stretch(point, a));
    list.add_mirrors(anchor.x, modes[mode], context.model->parameters.hamiltonian_size(),
                     1 / static_cast<double>(count));
  }
  points = as_draws(list.points);
  rivalries = std::move(list.rivalries);
}

}  // namespace qhl
