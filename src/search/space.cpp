#include "search/space.hpp"

#include <algorithm>

namespace qhl {
namespace {

Space::Axis axis_of(const Prior& prior, std::size_t parameter) {
  const Marginal& m = prior[parameter];
  if (m.kind == Marginal::Kind::log_uniform) {
    const double from = std::log(m.lowest);
    const double to = std::log(m.highest);
    return {parameter, true, from, to, from, to, 0, (to - from) / std::sqrt(12.0)};
  }
  const Interval reach = m.reach();
  const double centre = m.kind == Marginal::Kind::normal ? m.a : (m.a + m.b) / 2;
  return {parameter, false,      m.lowest, m.highest,
          reach.low, reach.high, centre,   std::min(m.deviation(), m.highest - m.lowest)};
}

}  // namespace

Space::Space(const Prior& prior, std::vector<std::size_t> mirrors)
    : prior_(&prior), mirrors_(std::move(mirrors)) {
  for (const std::size_t p : prior.free()) axes_.push_back(axis_of(prior, p));
  for (const std::size_t k : mirrors_) {
    axes_[k].lowest = axes_[k].from = 0;
    axes_[k].width /= 2;
  }
  for (std::size_t k = 0; k < size(); ++k) add_stiffness(k);
  if (prior.copula() != nullptr) add_correlations(*prior.copula());
  // A ceiling on one free parameter is in its bounds already.
  const auto coordinate = [&](const Ceiling::Side& side) -> std::size_t {
    return std::ranges::find(prior.free(), side.parameter.value_or(prior.size())) -
           prior.free().begin();
  };
  for (const Ceiling& ceiling : prior.ceilings()) {
    const Tie tie{{coordinate(ceiling.lower), coordinate(ceiling.upper)},
                  ceiling.upper.factor / ceiling.lower.factor};
    if (std::ranges::max(tie.coordinates) < size() && tie.coordinates[0] != tie.coordinates[1])
      ties_.push_back(tie);
  }
}

// A common prior has the covariance scatter^2 I + shared 1 1^T, inverted by Sherman and Morrison.
void Space::add_stiffness(std::size_t k) {
  const Marginal& m = (*prior_)[axes_[k].parameter];
  if (m.kind == Marginal::Kind::normal) stiffness_.push_back({k, k, 1 / (m.b * m.b)});
  if (m.kind != Marginal::Kind::common) return;
  const auto alike = [&](const Axis& other) { return (*prior_)[other.parameter] == m; };
  const double own = m.scatter * m.scatter;
  const double shared = (m.b - m.a) * (m.b - m.a) / 12;
  const double pooled =
      shared / (own + shared * static_cast<double>(std::ranges::count_if(axes_, alike)));
  for (std::size_t j = 0; j < size(); ++j) {
    if (alike(axes_[j])) stiffness_.push_back({k, j, ((j == k ? 1 : 0) - pooled) / own});
  }
}

// What the members would have without correlations is there already.
void Space::add_correlations(const Copula& copula) {
  const std::vector<std::size_t>& members = copula.correlations().members;
  const auto place = [&](std::size_t a) -> std::size_t {
    return std::ranges::lower_bound(prior_->free(), members[a]) - prior_->free().begin();
  };
  for (std::size_t a = 0; a < members.size(); ++a) {
    for (std::size_t b = 0; b < members.size(); ++b) {
      const double scale = (*prior_)[members[a]].b * (*prior_)[members[b]].b;
      stiffness_.push_back(
          {place(a), place(b), (copula.precision(a, b) - (a == b ? 1 : 0)) / scale});
    }
  }
}

std::vector<double> Space::hypothesis(const Position& point) const {
  std::vector<double> x(prior_->size());
  for (std::size_t p = 0; p < x.size(); ++p) x[p] = (*prior_)[p].a;
  for (std::size_t k = 0; k < size(); ++k) {
    const Marginal& m = (*prior_)[axes_[k].parameter];
    x[axes_[k].parameter] =
        std::clamp(axes_[k].logarithmic ? std::exp(point[k]) : point[k], m.lowest, m.highest);
  }
  return x;
}

Position Space::point(const std::vector<double>& hypothesis) const {
  Position result(size());
  for (std::size_t k = 0; k < size(); ++k) {
    const double value = hypothesis[axes_[k].parameter];
    result[k] = !axes_[k].logarithmic ? value : value > 0 ? std::log(value) : -HUGE_VAL;
  }
  for (const std::size_t k : mirrors_) result[k] = std::abs(result[k]);
  return result;
}

double Space::stretch(const Position& point, std::size_t k) const {
  return axes_[k].logarithmic ? std::exp(point[k]) : 1;
}

Position Space::draw(RandomKey key) const {
  for (std::uint64_t attempt = 0;; ++attempt) {  // a draw may be rounded onto a wall
    Position result = point(prior_->draw(key.child(attempt)));
    if (inside(result) || attempt == kBlock) return result;
  }
}

void Space::list_walls(const Position& point, std::vector<Wall>& walls) const {
  walls.clear();
  for (std::size_t k = 0; k < size(); ++k) {
    if (axes_[k].lowest > -HUGE_VAL) walls.push_back({point[k] - axes_[k].lowest, {k, k}, {1, 0}});
    if (axes_[k].highest < HUGE_VAL)
      walls.push_back({axes_[k].highest - point[k], {k, k}, {-1, 0}});
  }
  for (const Tie& tie : ties_) {
    const auto [lower, upper] = tie.coordinates;
    const auto value = [&](std::size_t k) {
      return axes_[k].logarithmic ? std::exp(point[k]) : point[k];
    };
    if (axes_[lower].logarithmic && axes_[upper].logarithmic) {
      walls.push_back(
          {std::log(tie.ratio) + point[upper] - point[lower], tie.coordinates, {-1, 1}});
    } else {
      walls.push_back({tie.ratio * value(upper) - value(lower),
                       tie.coordinates,
                       {-stretch(point, lower), tie.ratio * stretch(point, upper)}});
    }
  }
}

bool Space::inside(const Position& point) const {
  thread_local std::vector<Wall> walls;
  list_walls(point, walls);
  return std::ranges::all_of(walls, [](const Wall& wall) { return wall.slack > 0; }) &&
         std::ranges::all_of(point, [](double value) { return std::isfinite(value); });
}

Position Space::brought_inside(Position point, const Position& anchor) const {
  for (const std::size_t k : mirrors_) point[k] = std::abs(point[k]);
  for (std::size_t k = 0; k < size(); ++k) {
    if (!(point[k] > axes_[k].lowest && point[k] < axes_[k].highest)) point[k] = anchor[k];
  }
  return inside(point) ? point : anchor;
}

double Space::log_prior(const Position& point) const {
  double sum = 0;
  for (const auto& [row, column, value] : stiffness_)
    sum -= value * (point[row] - axes_[row].centre) * (point[column] - axes_[column].centre) / 2;
  return sum;
}

void Space::add_prior(const Position& point, Position& gradient,
                      std::vector<double>& precision) const {
  for (const auto& [row, column, value] : stiffness_) {
    gradient[row] -= value * (point[column] - axes_[column].centre);
    precision[row * size() + column] += value;
  }
}

double Space::barrier(const Position& point) const {
  thread_local std::vector<Wall> walls;
  list_walls(point, walls);
  double sum = 0;
  for (const Wall& wall : walls) sum += std::log(std::max(0.0, wall.slack));
  return sum;
}

}  // namespace qhl
