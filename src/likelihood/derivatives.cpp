#include "likelihood/derivatives.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "base/rows.hpp"
#include "kernels/frame.hpp"
#include "likelihood/derivative_lanes.hpp"

namespace qhl {
namespace {

// A forward difference errs by half its step, and by the kernel's rounding over the step.
constexpr double kLeastStep = 1e-6;
// Where p is 0 its difference quotient is the step, and this gives the true limit of p'^2 / p.
constexpr double kLeastProbability = kLeastStep * kLeastStep / 4;
constexpr double kDoubleRounding = std::numeric_limits<double>::epsilon();

}  // namespace

// Gathers kBlock cells at a time, and sums with the vectors running across them.
class Derivatives::Sums {
 public:
  Sums(const Lanes& lanes, const Family& family, double blur, std::span<Slope> slopes)
      : lanes_(&lanes),
        places_(&family.places),
        blur_(blur),
        slopes_(slopes),
        by_lane_(lanes.used() * kPitch),
        scores_(family.places.size() * kBlock) {}

  void add(const Cell& cell, const double* probabilities) {
    floors_[filled_] = blur_ * cell.share;
    counts_[filled_] = cell.count + floors_[filled_] * cell.shots;
    shots_[filled_] = cell.shots;
    for (std::size_t i = 0; i < lanes_->used(); ++i)
      by_lane_[i * kPitch + filled_] = probabilities[i];
    if (++filled_ == kBlock) flush();
  }

  void flush() {
    std::fill(counts_.begin() + filled_, counts_.end(), 0.0);
    std::fill(shots_.begin() + filled_, shots_.end(), 0.0);
    for (std::size_t k = 0; filled_ > 0 && k < slopes_.size(); ++k)
      add_point(lanes_->layouts()[k], slopes_[k]);
    filled_ = 0;
  }

 private:
  // Rows a power of two apart would evict each other from the cache.
  static constexpr std::size_t kPitch = kBlock + kLaneGroup;

  void add_point(const Lanes::Layout& layout, Slope& slope) {
    Row chances;
    Row scales;  // the root of the weight that a cell's derivatives have in the information
    Row pulls;   // their weight in the gradient, over that root
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double chance = std::max(0.0, by_lane_[layout.lane * kPitch + i]) + floors_[i];
      const double inverse = 1 / (chance + (shots_[i] > 0 ? kLeastProbability : kTiniest));
      chances[i] = counts_[i] > 0 ? chance : 1;
      scales[i] = shots_[i] > 0 ? std::sqrt(shots_[i] * inverse) : std::sqrt(counts_[i]) * inverse;
      pulls[i] = counts_[i] * inverse / (scales[i] + kTiniest);
    }
    Row logs{};
    rows::add_logarithm(1, chances.data(), logs.data());
    slope.value += rows::dot(counts_.data(), logs.data());
    const std::size_t d = slope.gradient.size();
    for (std::size_t a = 0; a < places_->size(); ++a) {
      const auto [from, to, inverse_step] = layout.differences[a];
      double* score = &scores_[a * kBlock];
      for (std::size_t i = 0; i < kBlock; ++i)
        score[i] =
            (by_lane_[to * kPitch + i] - by_lane_[from * kPitch + i]) * inverse_step * scales[i];
      slope.gradient[(*places_)[a]] += rows::dot(pulls.data(), score);
      for (std::size_t b = 0; b <= a; ++b) {
        slope.information[(*places_)[a] * d + (*places_)[b]] +=
            rows::dot(score, &scores_[b * kBlock]);
      }
    }
  }

  // Keeps a quotient finite, and its square too.
  static constexpr double kTiniest = 1e-100;

  const Lanes* lanes_;
  const std::vector<std::size_t>* places_;
  double blur_;
  std::span<Slope> slopes_;
  Rows by_lane_;
  Rows scores_;
  Row floors_{};
  Row counts_{};
  Row shots_{};
  std::size_t filled_ = 0;
};

Derivatives::Derivatives(const Likelihood& likelihood, const Prior& prior,
                         std::span<const Record> records, DerivativeOptions options)
    : likelihood_(&likelihood), prior_(&prior), records_(records), options_(options) {
  compile();
  measure_scales();
}

Derivatives Derivatives::leading(std::size_t count) const {
  Derivatives result = *this;
  if (count == records_.size()) return result;
  result.records_ = records_.first(count);
  if (likelihood_->shares_work()) result.compile();  // its late records would cost as before
  result.measure_scales();
  return result;
}

void Derivatives::compile() {
  std::vector<Question> questions;
  questions.reserve(records_.size());
  for (const Record& record : records_) {
    const double all = std::exp2(outcome_width(record.experiment.measure));
    const auto seen = static_cast<double>(std::max<std::size_t>(1, record.counts.size()));
    const bool listed = all <= options_.listed_per_seen * seen;
    questions.push_back(question_about(record));
    if (listed) questions.back().outcomes.clear();
  }
  std::map<std::vector<std::size_t>, std::vector<Part>> by_places;
  for (Scan& scan : likelihood_->compile_all(questions, options_.precision)) {
    Part part{std::move(scan.circuit), scan.questions[0], {}};
    std::vector<bool> acts(prior_->size());
    for (const std::size_t r : scan.questions) {
      const Experiment& experiment = records_[r].experiment;
      for (const std::size_t p : likelihood_->parameters_of(experiment)) acts[p] = true;
      const bool listed = questions[r].outcomes.empty();
      const std::size_t first = part.cells.size();
      part.cells.resize(first + questions[r].rows(),
                        {r, 0, listed ? static_cast<double>(experiment.shots) : 0,
                         1 / std::exp2(outcome_width(experiment.measure))});
      if (questions[r].signal) part.signals.emplace_back(records_[r].signals);
      std::size_t next = 0;
      for (const auto& [outcome, count] : records_[r].counts) {
        const std::size_t row = listed ? std::stoul(outcome, nullptr, 2) : next++;
        part.cells[first + row].count = static_cast<double>(count);
      }
    }
    std::vector<std::size_t> places;
    for (std::size_t k = 0; k < prior_->free().size(); ++k) {
      if (acts[prior_->free()[k]]) places.push_back(k);
    }
    by_places[places].push_back(std::move(part));
  }
  auto families = std::make_shared<std::vector<Family>>();
  for (auto& [places, parts] : by_places) {
    std::ranges::sort(parts, {}, &Part::first_record);
    families->push_back({places, std::move(parts)});
  }
  families_ = std::move(families);
}

void Derivatives::measure_scales() {
  const std::vector<double> typical = prior_->draw(RandomKey(0));
  rates_.assign(prior_->size(), 0);
  double phase = 0;
  for (const Record& record : records_) {
    const Scales scales = likelihood_->scales(record.experiment, typical);
    const double time = record.experiment.time;
    for (std::size_t p = 0; p < rates_.size(); ++p)
      rates_[p] = std::max(rates_[p], 2 * scales.strengths[p] * time);
    phase = std::max(
        phase, (record.experiment.inversion.empty() ? scales.norm : scales.rounded_norm) * time);
  }
  // The rounding of a large phase calls for a longer step, but never for one that bends the curve.
  constexpr double kLongestStep = 1e-2;
  step_ = std::clamp(2 * std::sqrt(kDoubleRounding * phase), kLeastStep, kLongestStep);
}

double Derivatives::shifted(std::size_t parameter, double value) const {
  const Marginal& marginal = (*prior_)[parameter];
  double scale = marginal.deviation();
  if (marginal.kind == Marginal::Kind::log_uniform) scale = std::min(scale, value);
  if (rates_[parameter] > 0) scale = std::min(scale, 1 / rates_[parameter]);
  const double step = std::max(step_ * scale, 2 * kDoubleRounding * std::abs(value));
  return value + step <= marginal.highest ? value + step : value - step;
}

std::span<const Derivatives::Part> Derivatives::parts_of(const Family& family) const {
  return {family.parts.begin(),
          std::ranges::lower_bound(family.parts, records_.size(), {}, &Part::first_record)};
}

std::span<const Derivatives::Cell> Derivatives::cells_of(const Part& part) const {
  if (part.cells.empty() || part.cells.back().record < records_.size()) return part.cells;
  return {part.cells.begin(),
          std::ranges::lower_bound(part.cells, records_.size(), {}, &Cell::record)};
}

std::size_t Derivatives::lanes_per_point() const {
  std::size_t most = 0;
  for (const Family& family : *families_) most = std::max(most, family.places.size());
  return Lanes::needed(most, likelihood_->shares_work() ? kLaneGroup : kBlock);
}

// `rows` are those of the mean and the width.
void Derivatives::add_signals(const SignalSums& signals, const double* rows, const Lanes& lanes,
                              const Family& family, std::span<Slope> slopes) {
  const std::vector<std::size_t>& places = family.places;
  std::vector<double> rates(places.size());
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    const Lanes::Layout& layout = lanes.layouts()[k];
    Slope& slope = slopes[k];
    const double mean = rows[layout.lane];
    const double width = rows[lanes.used() + layout.lane];
    slope.value += signals.log_likelihood(mean, width);
    const std::array<double, 2> score = signals.score(mean, width);
    const std::array<double, 2> information = signals.information(width);
    for (std::size_t r = 0; r < 2 && slope.value > -HUGE_VAL; ++r) {
      const double* row = rows + r * lanes.used();
      for (std::size_t a = 0; a < places.size(); ++a) {
        const auto [from, to, inverse_step] = layout.differences[a];
        rates[a] = (row[to] - row[from]) * inverse_step;
        slope.gradient[places[a]] += score.at(r) * rates[a];
        for (std::size_t b = 0; b <= a; ++b)
          slope.information[places[a] * slope.gradient.size() + places[b]] +=
              information.at(r) * rates[a] * rates[b];
      }
    }
  }
}

void Derivatives::add_family(const Family& family, std::span<const std::vector<double>> points,
                             double blur, std::span<Slope> slopes) const {
  thread_local Rows scratch;
  for (std::size_t first = 0, end = 0; first < points.size(); first = end) {
    Lanes lanes(*this, family);
    while (end < points.size() && lanes.add(points[end])) ++end;
    lanes.close(points[first]);
    Sums sums(lanes, family, blur, slopes.subspan(first, end - first));
    for (const Part& part : parts_of(family)) {
      double* out = reserve(scratch, part.cells.size() * lanes.used());
      lanes.run(part.circuit, out);
      const std::span<const Cell> cells = cells_of(part);
      for (std::size_t k = 0; k < cells.size(); ++k, out += lanes.used()) {
        if (part.signals.empty()) {
          sums.add(cells[k], out);
        } else if (k % 2 == 0) {
          add_signals(part.signals[k / 2], out, lanes, family, slopes.subspan(first, end - first));
        }
      }
    }
    sums.flush();
  }
}

std::vector<Slope> Derivatives::at(std::span<const std::vector<double>> points, double blur) const {
  const std::size_t d = prior_->free().size();
  std::vector<Slope> slopes(points.size(), {0, std::vector<double>(d), std::vector<double>(d * d)});
  for (const Family& family : *families_) add_family(family, points, blur, slopes);
  for (Slope& slope : slopes) {
    for (std::size_t a = 0; a < d; ++a) {
      for (std::size_t b = 0; b < a; ++b)
        slope.information[b * d + a] = slope.information[a * d + b];
    }
  }
  return slopes;
}

void Derivatives::add_values(const Batch& batch, double blur, double* sum) const {
  thread_local Rows scratch;
  const std::size_t lanes = padded_lanes(batch.count);
  for (const Family& family : *families_) {
    for (const Part& part : parts_of(family)) {
      double* row = reserve(scratch, part.cells.size() * lanes);
      part.circuit(batch, {row, lanes});
      if (!part.signals.empty()) {
        for (std::size_t k = 0; 2 * k < cells_of(part).size(); ++k, row += 2 * lanes)
          part.signals[k].add(1, row, row + lanes, lanes, sum);
        continue;
      }
      for (const Cell& cell : cells_of(part)) {
        const double floor = blur * cell.share;
        const double count = cell.count + floor * cell.shots;
        if (count > 0) rows::add_raised_logarithm(count, {row, lanes}, floor, sum);
        row += lanes;
      }
    }
  }
}

std::vector<double> Derivatives::values(std::span<const std::vector<double>> points,
                                        double blur) const {
  std::vector<double> result;
  Rows block(prior_->size() * kBlock);
  for (std::size_t first = 0; first < points.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, points.size() - first);
    for (std::size_t i = 0; i < padded_lanes(count); ++i) {
      const std::vector<double>& x = points[first + std::min(i, count - 1)];
      for (std::size_t p = 0; p < x.size(); ++p) block[p * kBlock + i] = x[p];
    }
    Row sum{};
    Spectra spectra;
    add_values({block.data(), count, &spectra}, blur, sum.data());
    result.insert(result.end(), sum.begin(), sum.begin() + count);
  }
  return result;
}

std::vector<std::vector<double>> Derivatives::jacobian(const std::vector<double>& point) const {
  std::vector<std::size_t> next_row = {0};  // by record
  for (const Record& record : records_)
    next_row.push_back(next_row.back() + rows_for(record.experiment.measure, {}));
  std::vector result(next_row.back(), std::vector<double>(1 + prior_->free().size()));
  Rows scratch;
  for (const Family& family : *families_) {
    Lanes lanes(*this, family);
    lanes.add(point);
    lanes.close(point);
    const Lanes::Layout& layout = lanes.layouts()[0];
    for (const Part& part : parts_of(family)) {
      double* out = reserve(scratch, part.cells.size() * lanes.used());
      lanes.run(part.circuit, out);
      for (const Cell& cell : cells_of(part)) {
        std::vector<double>& row = result[next_row[cell.record]++];
        row[0] = std::max(0.0, out[layout.lane]);
        for (std::size_t a = 0; a < family.places.size(); ++a) {
          const auto [from, to, inverse_step] = layout.differences[a];
          row[1 + family.places[a]] = (out[to] - out[from]) * inverse_step;
        }
        out += lanes.used();
      }
    }
  }
  return result;
}

}  // namespace qhl
