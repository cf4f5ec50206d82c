#include "search/landscape.hpp"

#include <algorithm>
#include <utility>

#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

// About the readout error of a poor device, at which a fringe is still nearly a sine.
constexpr double kBlur = 0.05;
// The phases of a stage are then known well enough to count the fringes of the next.
constexpr double kStageRatio = 2;
// The first stage has so many numbers for each parameter, since fewer could be fitted by anything.
constexpr double kNumbersPerParameter = 2;
// Of a logarithm and its sum.
constexpr double kOperationsPerCount = 20;
// Efforts are estimated record by record, and may be hundreds of times too high where records share
// their work. A hypothesis that seems dearer than this counts as this, so that a search may always
// take as long as a few passes over the particles do.
constexpr double kDearest = 1e6;
// The deviance has its usual law from about so many shots for each outcome.
constexpr double kDenseShots = 5;
// Outcomes that did not occur add to the deviance too, and those that occurred once tell how much,
// as in Good and Turing's estimate. This is exact for outcomes with an expected count of a half.
constexpr double kUnseenPerSingle = 2;

}  // namespace

Landscape::Landscape(const Likelihood& likelihood, const Prior& prior,
                     std::span<const Record> records)
    : space_(prior, {}),
      records_(records),
      whole_(likelihood, prior, records, {precision_for(likelihood, records)}),
      block_(prior.size() * kBlock) {
  Stage stage{0, 0, 0, {}};
  double numbers = 0;
  double reach = 0;
  for (const Record& record : records) {
    const Experiment& experiment = record.experiment;
    if (numbers < kNumbersPerParameter * static_cast<double>(space_.size()) || reach == 0) {
      reach = experiment.time;
    } else if (experiment.time > reach) {
      stages_.push_back(stage);
      reach = std::max(experiment.time, kStageRatio * reach);
    }
    const auto outcomes = static_cast<double>(question_about(record).rows());
    numbers += std::max(1.0, outcomes - 1);
    ++stage.records;
    stage.shots += static_cast<double>(experiment.shots);
    stage.operations += static_cast<std::uint64_t>(
        likelihood.effort(experiment, outcomes).operations + kOperationsPerCount * outcomes);
  }
  stages_.push_back(stage);
  const double share = std::min(1.0, kDearest / operations());
  for (Stage& each : stages_)
    each.operations = 1 + static_cast<std::uint64_t>(share * static_cast<double>(each.operations));
}

void Landscape::set_mirrors(std::vector<std::size_t> mirrors) {
  space_ = Space(space_.prior(), std::move(mirrors));
}

const Derivatives& Landscape::of(std::size_t stage) {
  if (stage >= whole_stage()) return whole_;
  std::optional<Derivatives>& derivatives = stages_[stage].derivatives;
  if (!derivatives) derivatives = whole_.leading(stages_[stage].records);
  return *derivatives;
}

double Landscape::blur(std::size_t stage) const { return stage == exact_stage() ? 0 : kBlur; }

std::vector<Slope> Landscape::slopes(std::size_t stage, std::span<const Position> points) {
  std::vector<std::vector<double>> hypotheses;
  hypotheses.reserve(points.size());
  for (const Position& point : points) hypotheses.push_back(space_.hypothesis(point));
  std::vector<Slope> result = of(stage).at(hypotheses, blur(stage));
  spent_ += points.size() * lanes_per_slope() * at(stage).operations;
  const std::size_t d = space_.size();
  for (std::size_t k = 0; k < d; ++k) {
    for (std::size_t i = 0; space_[k].logarithmic && i < points.size(); ++i) {
      const double stretch = space_.stretch(points[i], k);
      result[i].gradient[k] *= stretch;
      for (std::size_t j = 0; j < d; ++j) {
        result[i].information[k * d + j] *= stretch;
        result[i].information[j * d + k] *= stretch;
      }
    }
  }
  return result;
}

Row Landscape::values_at(std::size_t stage, const double* block, std::size_t count) {
  Row sum{};
  Spectra spectra;
  of(stage).add_values({block, count, &spectra}, blur(stage), sum.data());
  for (double& value : sum) value = std::isnan(value) ? -HUGE_VAL : value;
  spent_ += count * at(stage).operations;
  return sum;
}

std::vector<double> Landscape::values_at(std::size_t stage,
                                         std::span<const std::vector<double>> hypotheses) {
  std::vector<double> result;
  for (std::size_t first = 0; first < hypotheses.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, hypotheses.size() - first);
    for (std::size_t i = 0; i < kBlock; ++i) {
      const std::vector<double>& x = hypotheses[first + std::min(i, count - 1)];
      for (std::size_t p = 0; p < x.size(); ++p) block_[p * kBlock + i] = x[p];
    }
    const Row row = values_at(stage, block_.data(), count);
    result.insert(result.end(), row.begin(), row.begin() + count);
  }
  return result;
}

std::vector<double> Landscape::values(std::size_t stage, std::span<const Position> points) {
  std::vector<std::size_t> places;
  std::vector<std::vector<double>> hypotheses;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!space_.inside(points[i])) continue;
    places.push_back(i);
    hypotheses.push_back(space_.hypothesis(points[i]));
  }
  const std::vector<double> found = values_at(stage, hypotheses);
  std::vector<double> result(points.size(), -HUGE_VAL);
  for (std::size_t k = 0; k < places.size(); ++k) result[places[k]] = found[k];
  return result;
}

std::uint64_t Landscape::take_operations() { return std::exchange(spent_, 0); }

Landscape::Misfit Landscape::misfit(double log_likelihood) const {
  double saturated = 0;
  double cells = 0;
  double unseen = 0;
  for (const Record& record : records_) {
    const auto shots = static_cast<double>(record.experiment.shots);
    for (const auto& [outcome, count] : record.counts) {
      saturated += static_cast<double>(count) * std::log(static_cast<double>(count) / shots);
      unseen += count == 1 ? kUnseenPerSingle : 0;
    }
    cells += static_cast<double>(record.counts.size());
  }
  const double degrees = cells + unseen - static_cast<double>(records_.size());
  if (degrees - unseen < 1 || shots(whole_stage()) < kDenseShots * cells) return {};
  const double deviance = 2 * (saturated - log_likelihood);
  return {deviance / degrees, (deviance - degrees) / std::sqrt(2 * degrees)};
}

std::vector<std::size_t> find_mirrors(Landscape& landscape, RandomKey key) {
  constexpr std::uint64_t kTrials = 4;
  // A change of sign counts as nothing beside what a change of size does, if it is so small a
  // share.
  constexpr double kNothing = 1e-7;
  const Prior& prior = landscape.space().prior();
  std::vector<std::size_t> candidates;
  // Four to a trial, so that they share an integrator's steps.
  std::vector<std::vector<double>> trials;
  for (std::size_t k = 0; k < prior.free().size(); ++k) {
    const std::size_t p = prior.free()[k];
    const Marginal& m = prior[p];
    const bool centred =
        m.kind == Marginal::Kind::uniform || (m.kind == Marginal::Kind::normal && m.a == 0);
    if (!centred || m.lowest != -m.highest || prior.correlates(p)) continue;
    candidates.push_back(k);
    for (std::uint64_t trial = 0; trial < kTrials; ++trial) {
      const std::vector<double> x = prior.draw(key.child(trial));
      for (const double factor : {1.0, -1.0, 0.6, -0.6}) trials.emplace_back(x)[p] *= factor;
    }
  }
  const std::vector<double> values = landscape.values_at(landscape.whole_stage(), trials);
  std::vector<std::size_t> mirrors;
  auto value = values.begin();
  for (const std::size_t k : candidates) {
    double by_sign = 0;
    double by_size = 0;
    for (std::uint64_t trial = 0; trial < kTrials; ++trial, value += 4) {
      by_sign += std::abs(value[0] - value[1]) + std::abs(value[2] - value[3]);
      by_size += std::abs(value[0] - value[2]);
    }
    if (by_size > 0 && by_sign <= kNothing * by_size) mirrors.push_back(k);
  }
  return mirrors;
}

}  // namespace qhl
