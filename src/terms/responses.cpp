#include "terms/responses.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "base/error.hpp"
#include "likelihood/signals.hpp"

namespace qhl {
namespace {

// The two sizes of each term and the hypothesis itself then fill half a block.
constexpr std::size_t kTermsTogether = 31;
// Shares of a natural size: a term is tried at the first, and a parameter at the second.
constexpr double kTrialShare = 0.02;
constexpr double kSlopeShare = 1e-4;
// Responses below these, at a natural size, are the error of an integrator.
constexpr double kLeastLinear = 1e-7;
constexpr double kLeastQuadratic = 1e-4;
// As for the derivatives of a fit, all outcomes are listed unless few of them occurred.
constexpr double kListedPerSeen = 4;
constexpr double kAlwaysListed = 64;
// Probabilities are raised by one over the shots, within these, shared among the outcomes. An
// outcome that the model finds impossible then has a finite weight.
constexpr double kLeastFloor = 1e-3;
constexpr double kMostFloor = 0.05;

const Record& latest_of(std::span<const Record> records) {
  return *std::ranges::max_element(records, {},
                                   [](const Record& record) { return record.experiment.time; });
}

void drop_if_below(double least, Numbers& response) {
  if (std::ranges::all_of(response, [&](double value) { return std::abs(value) < least; }))
    std::ranges::fill(response, 0);
}

}  // namespace

Responses::Responses(const Model& model, std::span<const Record> records, std::vector<double> x)
    : model_(&model),
      records_(records),
      x_(std::move(x)),
      simulator_(model),
      sizes_(records, simulator_.scales(latest_of(records).experiment, x_).norm) {
  for (const Record& record : records) {
    const double all = std::exp2(outcome_width(record.experiment.measure));
    const bool listed =
        record.counts.empty() ||
        all <= std::max(kAlwaysListed, kListedPerSeen * static_cast<double>(record.counts.size()));
    questions_.push_back(question_about(record));
    if (listed) questions_.back().outcomes.clear();
    first_cells_.push_back(first_cells_.back() + questions_.back().rows());
  }
  const Experiment& latest = latest_of(records).experiment;
  const Scales scales = simulator_.scales(latest, x_);
  std::vector<Numbers> hypotheses = {x_};
  for (const std::size_t p : model.prior.free()) {
    const Marginal& prior = model.prior[p];
    double scale = std::min(prior.deviation(), 1 / (scales.strengths[p] * latest.time));
    if (prior.kind == Marginal::Kind::log_uniform) scale = std::min(scale, x_[p]);
    const double step = std::max(kSlopeShare * scale, 1e-15 * std::abs(x_[p]));
    hypotheses.emplace_back(x_)[p] += x_[p] + step <= prior.highest ? step : -step;
  }
  std::vector<Numbers> found = chances(simulator_, hypotheses);
  for (std::size_t r = 0; r < records.size(); ++r) {
    const Record& record = records[r];
    if (questions_[r].signal) {  // no term acts on the width
      const SignalSums signals(record.signals);
      const double* law = &found[0][first_cells_[r]];
      const double weight = std::sqrt(signals.information(law[1])[0]);
      weights_.insert(weights_.end(), {weight, 0});
      pulls_.insert(pulls_.end(), {signals.score(law[0], law[1])[0] / weight, 0});
      continue;
    }
    const auto shots = static_cast<double>(record.experiment.shots);
    const bool listed = questions_[r].outcomes.empty();
    const double floor = std::clamp(1 / shots, kLeastFloor, kMostFloor) /
                         std::exp2(outcome_width(record.experiment.measure));
    Numbers counts(questions_[r].rows());
    std::size_t next = 0;
    for (const auto& [outcome, count] : record.counts)
      counts[listed ? std::stoul(outcome, nullptr, 2) : next++] = static_cast<double>(count);
    for (std::size_t k = 0; k < counts.size(); ++k) {
      const double chance = found[0][first_cells_[r] + k];
      const double weight =
          listed ? std::sqrt(shots / (chance + floor)) : std::sqrt(counts[k]) / (chance + floor);
      const double excess = record.counts.empty() ? 0 : counts[k] / shots - chance;
      weights_.push_back(weight);
      pulls_.push_back(listed ? weight * excess : std::sqrt(counts[k]));
    }
  }
  for (std::size_t a = 0; a < model.prior.free().size(); ++a) {
    const std::size_t p = model.prior.free()[a];
    Numbers& slope = slopes_.emplace_back(std::move(found[a + 1]));
    for (std::size_t cell = 0; cell < slope.size(); ++cell)
      slope[cell] =
          weights_[cell] * (slope[cell] - found[0][cell]) / (hypotheses[a + 1][p] - x_[p]);
  }
}

std::vector<Numbers> Responses::chances(const Simulator& simulator,
                                        const std::vector<Numbers>& hypotheses) const {
  const std::vector<Scan> scans = simulator.compile_all(questions_, {});
  std::vector found(hypotheses.size(), Numbers(first_cells_.back()));
  Rows block(std::max<std::size_t>(1, hypotheses[0].size()) * kBlock);
  Rows out;
  const double lowest = has_signals(records_) ? -HUGE_VAL : 0;
  for (std::size_t first = 0; first < hypotheses.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, hypotheses.size() - first);
    const std::size_t lanes = padded_lanes(count);
    for (std::size_t i = 0; i < lanes; ++i) {
      const Numbers& x = hypotheses[first + std::min(i, count - 1)];
      for (std::size_t p = 0; p < x.size(); ++p) block[p * kBlock + i] = x[p];
    }
    Spectra spectra;
    for (const Scan& scan : scans) {
      std::size_t rows = 0;
      for (const std::size_t q : scan.questions) rows += questions_[q].rows();
      double* row = reserve(out, rows * lanes);
      scan.circuit({block.data(), count, &spectra}, {row, lanes});
      for (const std::size_t q : scan.questions) {
        for (std::size_t cell = first_cells_[q]; cell < first_cells_[q + 1]; ++cell, row += lanes) {
          for (std::size_t i = 0; i < count; ++i) found[first + i][cell] = std::max(lowest, row[i]);
        }
      }
    }
  }
  return found;
}

std::vector<std::vector<std::size_t>> Responses::batches(std::span<const Term> terms) {
  // A term of a later kind may call for a dearer kernel.
  enum Kind : std::uint8_t { kPlainNoise, kDiagonal, kOtherOperator, kMixing, kKinds };
  std::vector<std::vector<std::size_t>> result;
  for (int kind = 0; kind < kKinds; ++kind) {
    const std::size_t before = result.size();
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const Term& term = terms[t];
      Kind own =
          std::ranges::all_of(term.op, [](const auto& entry) { return is_diagonal(entry.first); })
              ? kDiagonal
              : kOtherOperator;
      if (term.noise != nullptr)
        own = term.is(NoiseKey::Kind::lifetime) || term.noise->name == "preparation_error"
                  ? kMixing
                  : kPlainNoise;
      if (own != kind) continue;
      if (result.size() == before || result.back().size() == kTermsTogether) result.emplace_back();
      result.back().push_back(t);
    }
  }
  return result;
}

Model Responses::with(std::span<const Term> batch) const {
  std::vector<Interval> ranges;
  for (const Term& term : batch) {
    const double trial = kTrialShare * sizes_.natural(term);
    ranges.push_back({term.has_sign() ? -trial : 0, trial});
  }
  return widened(*model_, batch, ranges);
}

double Responses::cost(std::span<const Term> batch) const try {
  const Record& record = latest_of(records_);
  const auto outcomes = static_cast<double>(questions_[&record - records_.data()].rows());
  const Simulator simulator(with(batch));
  // A kernel that takes the latest record may still refuse one of another kind.
  std::set<std::tuple<bool, bool, std::size_t>> kinds;
  for (const Record& each : records_) {
    const Experiment& e = each.experiment;
    const auto turned = std::ranges::count(e.measure, 'X') + std::ranges::count(e.measure, 'Y');
    if (kinds.emplace(e.measure == kEcho, e.amplitudes.empty(), turned).second)
      static_cast<void>(simulator.effort(e));
  }
  return static_cast<double>(padded_lanes(1 + 2 * batch.size())) *
         simulator.effort(record.experiment, outcomes).operations /
         std::max(1.0, simulator_.effort(record.experiment, outcomes).operations);
} catch (const Error&) {
  return HUGE_VAL;
}

double Responses::dot(const Numbers& a, const Numbers& b, std::span<const std::size_t> bounds,
                      std::size_t part) const {
  const std::size_t first = first_cells_[bounds[part]];
  return std::inner_product(a.data() + first, a.data() + first_cells_[bounds[part + 1]],
                            b.data() + first, 0.0);
}

Numbers Responses::of_model(std::span<const std::size_t> bounds) const {
  Numbers numbers;
  for (std::size_t part = 0; part + 1 < bounds.size(); ++part) {
    double chi_square = 0;
    double degrees = 0;
    for (std::size_t r = bounds[part]; r < bounds[part + 1]; ++r) {
      if (!questions_[r].outcomes.empty()) continue;
      chi_square += dot(pulls_, pulls_, std::array{r, r + 1}, 0);
      degrees += static_cast<double>(questions_[r].rows() - 1);
    }
    numbers.insert(numbers.end(), {chi_square, degrees});
    for (const Numbers& slope : slopes_) {
      numbers.push_back(dot(slope, pulls_, bounds, part));
      for (const Numbers& other : slopes_) numbers.push_back(dot(slope, other, bounds, part));
    }
  }
  return numbers;
}

Numbers Responses::of_terms(std::span<const Term> batch,
                            std::span<const std::size_t> bounds) const {
  const Model model = with(batch);
  std::vector<Numbers> hypotheses = {x_};
  hypotheses[0].resize(model.prior.size());
  for (std::size_t p = x_.size(); p < model.prior.size(); ++p) {
    const Marginal& range = model.prior[p];
    for (const double size : {range.highest, range.lowest < 0 ? range.lowest : range.highest / 2})
      hypotheses.emplace_back(Numbers(hypotheses[0]))[p] = size;
  }
  std::vector<Numbers> found = chances(Simulator(model), hypotheses);
  for (std::size_t t = 0; t < batch.size(); ++t) {
    const double a = hypotheses[2 * t + 1][x_.size() + t];
    const double b = hypotheses[2 * t + 2][x_.size() + t];
    Numbers& linear = found[2 * t + 1];
    Numbers& quadratic = found[2 * t + 2];
    for (std::size_t cell = 0; cell < linear.size(); ++cell) {
      const double at_a = (linear[cell] - found[0][cell]) / a;
      quadratic[cell] = (at_a - (quadratic[cell] - found[0][cell]) / b) / (a - b);
      linear[cell] = at_a - a * quadratic[cell];
    }
    const double natural = sizes_.natural(batch[t]);
    drop_if_below(kLeastLinear / natural, linear);
    drop_if_below(kLeastQuadratic / (natural * natural), quadratic);
  }
  std::vector<Numbers> weighted(found.begin() + 1, found.end());
  for (Numbers& response : weighted)
    std::ranges::transform(response, weights_, response.begin(), std::multiplies());
  Numbers numbers;
  for (std::size_t part = 0; part + 1 < bounds.size(); ++part) {
    for (std::size_t t = 0; t < batch.size(); ++t) {
      const std::span<const Numbers> both = std::span(weighted).subspan(2 * t, 2);
      numbers.insert(numbers.end(),
                     {dot(both[0], both[0], bounds, part), dot(both[0], both[1], bounds, part),
                      dot(both[1], both[1], bounds, part)});
      for (const Numbers& response : std::span(found).subspan(2 * t + 1, 2)) {
        double& largest = numbers.emplace_back(0);
        for (std::size_t cell = first_cells_[bounds[part]]; cell < first_cells_[bounds[part + 1]];
             ++cell)
          largest = std::max(largest, std::abs(response[cell]));
      }
      for (const Numbers& response : both) {
        numbers.push_back(dot(response, pulls_, bounds, part));
        for (const Numbers& slope : slopes_) numbers.push_back(dot(response, slope, bounds, part));
      }
    }
  }
  return numbers;
}

}  // namespace qhl
