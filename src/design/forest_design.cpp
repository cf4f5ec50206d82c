#include <algorithm>
#include <numbers>

#include "base/rows.hpp"
#include "design/designer.hpp"

namespace qhl {
namespace {

// The times that are tried rise by this ratio, from a third of the natural time to five times it.
// A random shift of up to one rung keeps those of successive experiments from sharing aliases.
constexpr std::size_t kTimes = 10;
constexpr double kTimeRatio = 1.35;
constexpr double kRungsBelowNatural = 4;
// Never counting on perfect contrast keeps the design off the crests of the fringes, where any
// noise that the model lacks would do the most harm.
constexpr double kMostContrast = 0.98;

// The best that one edge can do at one time. With phi = 2 weight (x - mean) t, an inversion shifts
// phi by some theta, and the edge stays unflipped with probability (1 + v cos(phi - theta)) / 2.
// For a = E[exp(i phi)] and b = E[(x - mean) exp(i phi)], as plane vectors, and the unit vector u
// of theta, the variance falls on average by v^2 (b.u)^2 / (1 - v^2 (a.u)^2).
struct EdgeOptimum {
  double gain;
  double theta;

  EdgeOptimum(Complex a, Complex b, double visibility) {
    a *= visibility;
    b *= visibility;
    const auto dot = [](Complex x, Complex y) { return std::real(x * std::conj(y)); };
    const Complex direction = b + a * dot(a, b) / (1 - std::norm(a));
    gain = dot(b, direction);
    theta = std::remainder(std::arg(direction), std::numbers::pi);
  }
};

// E[exp(i phi)] and E[(x - mean) exp(i phi)], as four numbers by time and edge.
std::vector<double> characteristic_functions(const DesignContext& context,
                                             const std::vector<Fringes::Edge>& edges,
                                             const std::vector<double>& durations) {
  const Cloud& cloud = *context.cloud;
  std::vector<ExactSum> sums(4 * durations.size() * edges.size());
  Row distance;
  Row weighted;
  Row turns;
  Row cosines;
  Row sines;
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    for (std::size_t e = 0; e < edges.size(); ++e) {
      const std::size_t p = edges[e].parameter;
      for (std::size_t i = 0; i < kBlock; ++i) {
        distance[i] = cloud.block(b)[p * kBlock + i] - context.moments->mean[p];
        weighted[i] = distance[i] * cloud.weights(b)[i];
      }
      for (std::size_t t = 0; t < durations.size(); ++t) {
        const double rate = edges[e].weight * durations[t] / std::numbers::pi;
        for (std::size_t i = 0; i < kBlock; ++i) turns[i] = rate * distance[i];
        rows::rotate(turns.data(), cosines.data(), sines.data());
        ExactSum* sum = &sums[4 * (t * edges.size() + e)];
        sum[0].add(rows::dot(cloud.weights(b), cosines.data()));
        sum[1].add(rows::dot(cloud.weights(b), sines.data()));
        sum[2].add(rows::dot(weighted.data(), cosines.data()));
        sum[3].add(rows::dot(weighted.data(), sines.data()));
      }
    }
  }
  return cloud.ranks().sum(std::move(sums));
}

}  // namespace

std::optional<Experiment> design_on_forest(const DesignContext& context) {
  const DesignOptions& options = *context.options;
  const Model& model = *context.model;
  const std::vector<double>& mean = context.moments->mean;
  if (!options.inverts || options.chooses_controls()) return std::nullopt;
  Experiment experiment = options.experiment(model, 1, context.key);
  // Where the choice is open, + and X are the best for a forest.
  if (options.prepare == kAny) experiment.prepare.assign(model.qubits(), '+');
  if (options.measure == kAny) experiment.measure.assign(model.qubits(), 'X');
  const std::optional<Fringes> fringes = context.likelihood->fringes(experiment, mean);
  if (!fringes) return std::nullopt;
  const std::vector<Fringes::Edge>& edges = fringes->edges;
  const Scales scales = context.likelihood->scales(experiment, mean);
  const auto idle = [](const Fringes::Edge& edge) { return edge.weight == 0; };
  if (!scales.jump_rates.empty() || std::ranges::any_of(edges, idle)) return std::nullopt;
  const double decay_rate = scales.decay_rate;

  double spread = 0;
  for (const Fringes::Edge& edge : edges) {
    spread += edge.weight * edge.weight * context.moments->variance[edge.parameter] /
              static_cast<double>(edges.size());
  }
  if (!(spread > 0)) return std::nullopt;
  // A normal posterior is best served by 0.5 / sigma, and a decaying signal by 1 / decay_rate.
  const double natural = std::min({0.5 / std::sqrt(spread), 1 / decay_rate, options.max_time});
  const double shortest =
      natural * std::pow(kTimeRatio, RandomStream(context.key, 1).uniform() - kRungsBelowNatural);
  std::vector<double> times(kTimes);
  for (std::size_t t = 0; t < kTimes; ++t)
    times[t] = options.allowed_time(shortest * std::pow(kTimeRatio, t));
  times.erase(std::unique(times.begin(), times.end()), times.end());
  std::vector<double> durations = times;
  for (double& duration : durations) duration += fringes->time_offset;
  const std::vector<double> sums = characteristic_functions(context, edges, durations);

  const double contrast = std::min(kMostContrast, fringes->contrast);
  double best = -1;
  for (std::size_t t = 0; t < times.size(); ++t) {
    std::vector<double> inversion = mean;
    inversion.resize(model.parameters.hamiltonian_size());
    const double survival = fringes->survival * std::exp(-decay_rate * times[t]);
    double gain = 0;
    for (std::size_t e = 0; e < edges.size(); ++e) {
      const Fringes::Edge& edge = edges[e];
      const double* sum = &sums[4 * (t * edges.size() + e)];
      const EdgeOptimum optimum({sum[0], sum[1]}, {sum[2], sum[3]}, contrast * survival);
      gain += optimum.gain;
      inversion[edge.parameter] +=
          (optimum.theta / 2 + edge.coefficient * fringes->time_offset) / (edge.weight * times[t]);
    }
    if (gain <= best) continue;
    best = gain;
    options.set_time(experiment, times[t]);
    experiment.inversion = std::move(inversion);
  }
  return experiment;
}

}  // namespace qhl
