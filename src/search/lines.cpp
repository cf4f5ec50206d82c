#include "search/lines.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "search/ascent.hpp"

namespace qhl {
namespace {

// A parabola through three such points finds the top of a fringe to 1% of its height. With the
// coarser step each fringe still has a crest.
constexpr double kFineRadians = std::numbers::pi / 4;
constexpr double kCoarseRadians = 2 * std::numbers::pi / 3;
constexpr double kFewestPoints = 8;
// What is outside the Hamiltonian has no known rate, and seldom many fringes.
constexpr double kMostQuietPoints = 512;
constexpr std::size_t kStiffDirections = 4;
// Of a widening line: from half a standard deviation, each step is 1.6 times the last.
constexpr double kWidening = 0.5;
// All patterns of signs are tried for so many parameters, and as many at random for more.
constexpr std::size_t kSignsListed = 6;

using Direction = std::vector<std::pair<std::size_t, double>>;

// A wall is stiff too, but no frequency.
std::vector<double> without_walls(const Space& space, const Survey& survey) {
  std::vector<double> matrix = survey.precision;
  std::vector<Wall> walls;
  space.list_walls(survey.origin, walls);
  for (const Wall& wall : walls)
    add_wall(wall, -1 / (wall.slack * wall.slack), space.size(), matrix);
  return matrix;
}

class LinePlanner {
 public:
  LinePlanner(Landscape& landscape, const Survey& survey)
      : space_(&landscape.space()),
        survey_(&survey),
        information_(without_walls(*space_, survey)),
        rates_(landscape.rates(landscape.whole_stage())),
        shots_(landscape.shots(landscape.whole_stage())),
        x_(space_->hypothesis(survey.origin)),
        random_(RandomKey(survey.seed)) {
    for (std::size_t k = 0; k < space_->size(); ++k) {
      if (rates_[parameter(k)] > 0) turning_.push_back(k);
    }
    most_points_ =
        std::max(4 * kFewestPoints, static_cast<double>(survey.most_points) /
                                        static_cast<double>(turning_.size() + kStiffDirections));
  }

  std::vector<ScanLine> lines() && {
    for (std::size_t k = 0; k < space_->size(); ++k) add_axis(k);
    add_stiff_directions();
    add_ray();
    add_flips();
    return std::move(lines_);
  }

 private:
  [[nodiscard]] std::size_t parameter(std::size_t k) const { return (*space_)[k].parameter; }
  // By the parameters, not by their coordinates.
  [[nodiscard]] double precision(std::size_t a, std::size_t b) const {
    return information_[a * space_->size() + b] /
           (space_->stretch(survey_->origin, a) * space_->stretch(survey_->origin, b));
  }

  void add_grid(ScanLine line, double from, double to, double rate) {
    const double length = to - from;
    if (!(length > 0 && length < HUGE_VAL)) return;
    line.step = length / std::clamp(length * rate / kFineRadians, kFewestPoints, most_points_);
    if (line.step * rate > kCoarseRadians) {
      line.step = kCoarseRadians / rate;
      const double window = most_points_ * line.step;
      from = std::max(from, std::min(-window / 2, to - window));
      to = from + window;
    }
    line.first = from + random_.uniform() * line.step;
    line.count = 1 + static_cast<std::size_t>((to - line.first) / line.step);
    lines_.push_back(std::move(line));
  }

  // `direction` is by coordinates. A mirror is crossed, unless the line is its own.
  void add_across_prior(const Direction& direction, double rate) {
    double from = -HUGE_VAL;
    double to = HUGE_VAL;
    ScanLine line;
    for (const auto& [k, component] : direction) {
      if (component == 0) continue;
      const std::size_t p = parameter(k);
      Interval reach = space_->prior()[p].reach();
      if (direction.size() == 1) reach.low = (*space_)[k].from == 0 ? 0 : reach.low;
      const double down = std::min(0.0, reach.low - x_[p]) / component;
      const double up = std::max(0.0, reach.high - x_[p]) / component;
      from = std::max(from, std::min(down, up));
      to = std::min(to, std::max(down, up));
      line.direction.emplace_back(p, component);
    }
    add_grid(std::move(line), from, to, rate);
  }

  void add_axis(std::size_t k) {
    const Space::Axis& axis = (*space_)[k];
    if (rates_[axis.parameter] > 0) return add_across_prior({{k, 1}}, rates_[axis.parameter]);
    // A shot's information is at most the square of the rate, and a third of that on average.
    const double rate =
        std::min(2 * std::sqrt(std::max(0.0, information_[k * space_->size() + k]) / shots_),
                 kMostQuietPoints * kFineRadians / (axis.to - axis.from));
    if (!axis.logarithmic) return add_across_prior({{k, 1}}, rate);
    add_grid({{{axis.parameter, 1}}, ScanLine::Spacing::geometric}, axis.from - survey_->origin[k],
             axis.to - survey_->origin[k], rate);
  }

  // Eigenvectors of the precision, in radians.
  void add_stiff_directions() {
    const std::size_t n = turning_.size();
    std::vector<double> matrix;
    for (const std::size_t a : turning_) {
      for (const std::size_t b : turning_)
        matrix.push_back(precision(a, b) / (rates_[parameter(a)] * rates_[parameter(b)]));
    }
    const Eigensystem<double> system = diagonalise(matrix, n);
    for (std::size_t e = n - std::min(n, kStiffDirections); e < n; ++e) {
      Direction direction;
      ScanLine near{{}, ScanLine::Spacing::widening};
      for (std::size_t i = 0; i < n; ++i) {
        const double component = system.vectors[e * n + i] / rates_[parameter(turning_[i])];
        direction.emplace_back(turning_[i], component);
        near.direction.emplace_back(parameter(turning_[i]), component);
      }
      if (n > 1) add_across_prior(direction, 1);
      if (!(system.values[e] > 1)) continue;
      near.scale = 1 / std::sqrt(system.values[e]);
      near.step = kWidening;
      const double steps = std::ceil(std::asinh(std::numbers::pi / near.scale) / kWidening);
      near.first = -steps * kWidening;
      near.count = 1 + 2 * static_cast<std::size_t>(steps);
      lines_.push_back(std::move(near));
    }
  }

  void add_ray() {
    Direction direction;
    double squares = 0;
    for (const std::size_t k : turning_) {
      direction.emplace_back(k, x_[parameter(k)]);
      squares += std::pow(x_[parameter(k)] * rates_[parameter(k)], 2);
    }
    if (turning_.size() > 1) add_across_prior(direction, std::sqrt(squares));
  }

  void add_point(Direction change) {
    if (!change.empty()) lines_.push_back({std::move(change), ScanLine::Spacing::even, 1});
  }

  void add_flips() {
    std::vector<std::size_t> flippable;
    for (std::size_t k = 0; k < space_->size(); ++k) {
      if ((*space_)[k].lowest < 0 && (*space_)[k].highest > 0 && !(*space_)[k].logarithmic)
        flippable.push_back(parameter(k));
    }
    const std::size_t n = flippable.size();
    const auto flip = [&](const auto& chosen) {
      Direction change;
      for (std::size_t i = 0; i < n; ++i) {
        if (chosen(i)) change.emplace_back(flippable[i], -2 * x_[flippable[i]]);
      }
      add_point(std::move(change));
    };
    for (std::size_t bits = 1; bits < std::size_t{1} << std::min(n, kSignsListed); ++bits) {
      flip([&](std::size_t i) { return (n > kSignsListed ? random_() : bits >> i) % 2 == 1; });
    }
    if (n > kSignsListed) {
      for (std::size_t j = 0; j < n; ++j) flip([&](std::size_t i) { return i == j; });
      flip([](std::size_t /*i*/) { return true; });
      flip([&](std::size_t i) { return rates_[flippable[i]] > 0; });
    }
    for (std::size_t a = 0; turning_.size() <= 2 * kSignsListed && a < turning_.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        const std::size_t p = parameter(turning_[a]);
        const std::size_t q = parameter(turning_[b]);
        add_point({{p, x_[q] - x_[p]}, {q, x_[p] - x_[q]}});
        add_point({{p, -x_[q] - x_[p]}, {q, -x_[p] - x_[q]}});
      }
    }
  }

  const Space* space_;
  const Survey* survey_;
  std::vector<double> information_;
  std::vector<double> rates_;
  double shots_;
  std::vector<double> x_;
  RandomStream random_;
  std::vector<std::size_t> turning_;  // the coordinates that are in the Hamiltonian
  double most_points_;                // of a line
  std::vector<ScanLine> lines_;
};

}  // namespace

void ScanLine::move(double index, double* x, std::size_t stride) const {
  double offset = first + index * step;
  if (spacing == Spacing::widening) offset = scale * std::sinh(offset);
  for (const auto& [p, component] : direction) {
    const double value = x[p * stride];
    x[p * stride] =
        spacing == Spacing::geometric ? value * std::exp(offset) : value + offset * component;
  }
}

bool is_exhaustive(Landscape& landscape, double most_points) {
  const Space& space = landscape.space();
  std::vector<double> radians;
  for (std::size_t k = 0; k < space.size(); ++k) {
    const Interval reach = space.prior()[space[k].parameter].reach();
    const double rate = landscape.rates(landscape.whole_stage())[space[k].parameter];
    if (rate > 0) radians.push_back(rate * (reach.high - reach.low));
  }
  return radians.size() == 1 && radians[0] / kFineRadians * (1 + kStiffDirections) <= most_points;
}

std::vector<ScanLine> lines_of(Landscape& landscape, const Survey& survey) {
  return LinePlanner(landscape, survey).lines();
}

}  // namespace qhl
