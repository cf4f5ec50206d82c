#include <algorithm>
#include <cmath>
#include <numeric>

#include "program/calculus.hpp"
#include "program/lowering.hpp"
#include "program/ranges.hpp"

namespace qhl {
namespace {

// The value of a control just after a time, and its slope there.
std::array<double, 2> course_after(const Control& control, double time) {
  const auto& points = control.points;
  if (points.empty()) return {control.value, 0};
  const auto next = std::ranges::upper_bound(points, time, {}, [](const auto& p) { return p[0]; });
  if (next == points.begin()) return {points.front()[1], 0};
  const auto [from, value] = *std::prev(next);
  const double slope = next == points.end() ? 0 : ((*next)[1] - value) / ((*next)[0] - from);
  return {value + slope * (time - from), slope};
}

std::string on_qubits(const std::string& text, const std::vector<int>& qubits) {
  std::string part;
  for (const int qubit : qubits) part += text[qubit];
  return part;
}

class ProgramBuilder {
 public:
  ProgramBuilder(const Model& model, const System& system, const Experiment& experiment)
      : model_(&model), system_(&system), experiment_(&experiment), ranges_(model) {
    ranges_.include(model, experiment);
    for (const std::size_t c : system.tape.controls())
      controls_.push_back(&experiment.controls.at(model.controls[c]));
  }

  Program build() && {
    const bool whole = system_->qubits == model_->physics.qubits;
    const auto own = [&](const std::string& text) {
      return whole ? text : on_qubits(text, system_->model_qubits);
    };
    program_.system = system_;
    program_.prepare = own(experiment_->prepare);
    program_.amplitudes = experiment_->amplitudes;
    program_.time = experiment_->time;
    program_.measure = own(experiment_->measure);

    for (const Control* control : controls_)
      program_.controls.push_back(course_after(*control, 0)[0]);
    bound_offset();
    add_segments();
    if (!experiment_->inversion.empty()) add_inversion();
    bound_norm();
    return std::move(program_);
  }

 private:
  using Op = Expression::Op;

  void bound_offset() {
    const Scalar& offset = system_->time_offset;
    program_.offset = {offset.value, offset.value};
    if (!offset.row) return;
    SymbolRanges whole_prior = ranges_;
    whole_prior.parameter = [&](std::size_t p) { return model_->prior[p].reach(); };
    program_.offset = whole_prior.enclosure(system_->tape.formula(*offset.row));
    if (!(program_.offset.low <= program_.offset.high)) program_.offset = {-HUGE_VAL, HUGE_VAL};
  }

  [[nodiscard]] Segment segment_from(double time) const {
    Segment segment;
    segment.begin = time;
    segment.values.resize(controls_.size());
    segment.slopes.resize(controls_.size());
    for (const std::size_t c : system_->drive.controls) {
      const auto [value, slope] = course_after(*controls_[c], time);
      segment.values[c] = value;
      segment.slopes[c] = slope;
    }
    return segment;
  }

  // Ends the last segment, unless the next would only go on with it.
  void break_at(double time, std::string pulse) {
    Segment next = segment_from(time);
    Segment& last = program_.segments.back();
    const bool flat = std::ranges::all_of(next.slopes, [](double slope) { return slope == 0; });
    if (pulse.empty() && flat && next.slopes == last.slopes && next.values == last.values) return;
    last.end = time;
    last.pulse = std::move(pulse);
    program_.segments.push_back(std::move(next));
  }

  void add_segments() {
    const double horizon = program_.time + std::max(0.0, program_.offset.high);
    std::vector<double> kinks;
    for (const std::size_t c : system_->drive.controls) {
      for (const auto& point : controls_[c]->points) {
        if (point[0] > 0 && point[0] < horizon) kinks.push_back(point[0]);
      }
    }
    std::ranges::sort(kinks);
    kinks.erase(std::unique(kinks.begin(), kinks.end()), kinks.end());
    program_.segments.push_back(segment_from(0));
    auto kink = kinks.begin();
    for (const PauliPulse& pulse : experiment_->pauli_pulses) {
      std::string own = on_qubits(pulse.paulis, system_->model_qubits);
      if (own.find_first_not_of('I') == std::string::npos) continue;
      for (; kink != kinks.end() && *kink <= pulse.time; ++kink) {
        if (*kink < pulse.time) break_at(*kink, "");
      }
      break_at(pulse.time, std::move(own));
    }
    for (; kink != kinks.end(); ++kink) break_at(*kink, "");
    if (!system_->explicit_time && system_->drive.controls.empty()) return;
    for (Segment& segment : program_.segments) {
      segment.degree = degree_in(segment);
      if (segment.degree == kNoPolynomial) segment.longest_step = narrowest_feature(segment);
    }
  }

  [[nodiscard]] std::size_t place_of(std::size_t control) const {
    const std::vector<std::size_t>& controls = system_->tape.controls();
    return std::ranges::find(controls, control) - controls.begin();
  }

  [[nodiscard]] int degree_in(const Segment& segment) const {
    const auto moves = [&](Op kind, std::size_t index) {
      return kind == Op::time || (kind == Op::control && segment.slopes[place_of(index)] != 0);
    };
    int degree = 0;
    for (const std::size_t row : system_->drive_rows) {
      if (system_->tape.varies(row))
        degree = std::max(degree, polynomial_degree(system_->tape.formula(row), moves));
    }
    return degree;
  }

  // An integrator sees a coefficient only where it samples it, and could step over a short pulse.
  // So the coefficients are scanned for a typical hypothesis, for the least time in which one would
  // cross its range at its steepest slope. A step may be a few times that.
  [[nodiscard]] double narrowest_feature(const Segment& segment) const {
    constexpr double kStepsPerFeature = 4;
    constexpr double kTypical = 0.53;  // of each range; off its middle, where an amplitude may be 0
    constexpr std::size_t kSamplesPerEvolution = 2048;
    const double length = std::min(segment.end, program_.time) - segment.begin;
    if (!(length > 0) || program_.time > 1e100) return HUGE_VAL;
    const auto blocks =
        static_cast<std::size_t>(std::ceil(length / program_.time * kSamplesPerEvolution / kBlock));
    const double spacing = length / static_cast<double>(blocks * (kBlock - 1));
    const auto typical = [&](Op kind, std::size_t index) {
      const Interval range = ranges_.of(kind, index);
      return std::lerp(range.low, range.high, kTypical);
    };
    std::vector<double> x(model_->prior.size());
    for (const std::size_t p : system_->tape.parameters_used()) x[p] = typical(Op::parameter, p);
    std::vector<double> latents(model_->physics.latents.size());
    for (const std::size_t l : system_->latents) latents[l] = typical(Op::latent, l);
    double* rows = rows_at(x, latents, kBlock);

    struct Course {
      Interval range{HUGE_VAL, -HUGE_VAL};
      double steepest = 0;  // per sample
    };
    std::vector<Course> courses(system_->drive_rows.size());
    Row times;
    Row undefined{};
    for (std::size_t b = 0; b < blocks; ++b) {
      for (std::size_t i = 0; i < kBlock; ++i)
        times[i] = segment.begin + spacing * static_cast<double>(b * (kBlock - 1) + i);
      system_->tape.run(Tape::Stage::moment,
                        {nullptr, segment.values.data(), program_.time, times.data(),
                         segment.slopes.data(), segment.begin},
                        rows, kBlock, undefined.data());
      for (std::size_t k = 0; k < courses.size(); ++k) {
        const double* row = rows + system_->drive_rows[k] * kBlock;
        auto& [range, steepest] = courses[k];
        for (std::size_t i = 1; i < kBlock; ++i) {
          range = {std::min({range.low, row[i - 1], row[i]}),
                   std::max({range.high, row[i - 1], row[i]})};
          steepest = std::max(steepest, std::abs(row[i] - row[i - 1]));
        }
      }
    }
    double samples = HUGE_VAL;
    for (const auto& [range, steepest] : courses) {
      if (steepest > 0) samples = std::min(samples, (range.high - range.low) / steepest);
    }
    return kStepsPerFeature * samples * spacing;
  }

  // The tape's rows with the same hypothesis in each lane. They last until the next call.
  [[nodiscard]] double* rows_at(const std::vector<double>& x, const std::vector<double>& latents,
                                std::size_t lanes) const {
    const Tape& tape = system_->tape;
    thread_local Rows scratch;
    double* rows = reserve(scratch, tape.rows() * kBlock);
    for (const std::size_t p : tape.parameters_used())
      std::fill_n(rows + p * kBlock, lanes, p < x.size() ? x[p] : 0);
    Row undefined{};
    const Tape::Inputs inputs{latents.data(), program_.controls.data(), program_.time};
    tape.run(Tape::Stage::hypothesis, inputs, rows, lanes, undefined.data());
    tape.run(Tape::Stage::setting, inputs, rows, lanes, undefined.data());
    return rows;
  }

  void add_inversion() {
    const Tape& tape = system_->tape;
    std::vector<double>& inversion = program_.inversion = experiment_->inversion;
    if (tape.empty()) return;
    std::vector<double> means;
    for (const Latent& latent : model_->physics.latents) {
      means.push_back(latent.choices.empty()
                          ? latent.mean
                          : std::inner_product(latent.choices.begin(), latent.choices.end(),
                                               latent.weights.begin(), 0.0));
    }
    const double* rows = rows_at(inversion, means, 8);
    inversion.resize(tape.rows());
    for (std::size_t row = tape.parameters(); row < tape.rows(); ++row)
      inversion[row] = rows[row * kBlock];
    for (const std::size_t row : system_->stray_rows) inversion[row] = 0;
  }

  void bound_norm() {
    const Tape& tape = system_->tape;
    for (const PauliTerm& term : system_->terms) program_.norm += ranges_.largest(term, tape);
    for (const Dissipator& dissipator : system_->dissipators)
      program_.norm += ranges_.largest(dissipator.rate, tape);
  }

  const Model* model_;
  const System* system_;
  const Experiment* experiment_;
  SymbolRanges ranges_;
  std::vector<const Control*> controls_;  // in the tape's order
  Program program_;
};

}  // namespace

Program lower(const Model& model, const System& system, const Experiment& experiment) {
  return ProgramBuilder(model, system, experiment).build();
}

}  // namespace qhl
