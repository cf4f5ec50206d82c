// Takes packs of hypotheses through an Itinerary. Compiled once per instruction set.
#if defined(QHL_KERNELS_WALKER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_WALKER_INL
#undef QHL_KERNELS_WALKER_INL
#else
#define QHL_KERNELS_WALKER_INL
#endif

#include "kernels/stepping/evolution-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

/// A Picture says what the components of a state mean. It has `kComplex`, and for a pack's state:
/// `prepare(program, lanes, state)`, `pulse(paulis, state)`, and `measure(task, lanes, state,
/// bins)`, which fills a bin for each true outcome.
template <template <std::size_t> class Picture, std::size_t kWidth>
class Walker {
 public:
  using Real = Pack<kWidth>;

  Walker(const SteppingPlan& plan, Frame& frame)
      : plan_(&plan),
        frame_(&frame),
        picture_(plan),
        evolution_(plan.space->labels.size(), plan.itinerary.twin_counts),
        before_(plan.space->before, sampler(false)),
        drive_(plan.space->drive, sampler(false)),
        undo_(plan.space->undo, sampler(true)),
        after_(plan.space->after, sampler(false)),
        state_(evolution_.doubles() + Real::kSize) {}
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;

  void walk(std::size_t lane, Output out) {
    using Kind = Itinerary::Step::Kind;
    lane_ = lane;
    evolution_.new_hypotheses();
    std::size_t saved = 0;
    for (const Itinerary::Step& step : plan_->itinerary.steps) {
      program_ = &plan_->tasks[step.task].program;
      if (step.kind == Kind::start) start();
      if (step.kind == Kind::advance) advance(step);
      if (step.kind == Kind::pulse) picture_.pulse(program_->segments[step.segment].pulse, state());
      if (step.kind == Kind::save)
        (saved++ < stack_.size() ? stack_[saved - 1] : stack_.emplace_back()) = state_;
      if (step.kind == Kind::resume) state_.swap(stack_[--saved]);
      if (step.kind == Kind::finish) finish(step.task, out);
    }
  }

 private:
  // No step is asked for less than this share of the whole tolerance.
  static constexpr double kLeastErrorShare = 1e-5;

  double* state() { return state_.data(); }
  double* clock() { return &state_[evolution_.doubles()]; }
  [[nodiscard]] const double* lanes() const { return frame_->batch().rows + lane_; }

  typename Coefficients<kWidth>::Sampler sampler(bool undoing) {
    return [this, undoing](const Segment& segment, const double* times) {
      const Tape::Inputs inputs{nullptr, segment.values.data(), program_->time,
                                times,   segment.slopes.data(), segment.begin};
      if (&segment == &instant_) return;
      if (!undoing) return frame_->run(Tape::Stage::moment, inputs, lane_, Real::kSize);
      Row undefined{};
      plan_->system->tape.run(Tape::Stage::moment, inputs, undone_rows_.data(), Real::kSize,
                              undefined.data());
    };
  }

  void bind() {
    frame_->run(Tape::Stage::setting, {nullptr, program_->controls.data(), program_->time}, lane_,
                Real::kSize);
  }

  [[nodiscard]] Stretch<kWidth> stretch(const Segment& segment, const Real& from, const Real& to,
                                        double whole) const {
    return {&segment,
            from,
            to - from,
            whole,
            plan_->tolerance / whole,
            plan_->tolerance * kLeastErrorShare};
  }

  // At the bound setting.
  void apply_unitary(Coefficients<kWidth>& generator) {
    if (generator.map().entries() == 0) return;
    generator.load(lanes());

    evolution_.advance(generator, stretch(instant_, Real::filled(0), Real::filled(1), 1), state());
  }

  void start() {
    bind();
    offset_ = Real::read(plan_->system->time_offset, lanes());
    picture_.prepare(*program_, lanes(), state());
    Real::filled(0).write(clock());
    apply_unitary(before_);
    drive_.load(lanes());
    evolution_.new_state();
  }

  void advance(const Itinerary::Step& step) {
    const Real stop = (offset_ + Real::filled(step.stop.cut)).at_most(Real::filled(step.stop.end));
    const double whole = std::max(plan_->itinerary.longest, stop.size().largest());
    evolution_.advance(drive_,
                       stretch(program_->segments[step.segment], Real::read(clock()), stop, whole),
                       state(), step.twins);
    stop.write(clock());
  }

  // Runs the evolution backwards, at the inversion's values.
  void undo() {
    const std::vector<double>& values = program_->inversion;
    undone_rows_.resize(plan_->system->tape.rows() * kBlock);
    for (std::size_t row = 0; row < plan_->system->tape.rows(); ++row)
      Real::filled(row < values.size() ? values[row] : 0).write(&undone_rows_[row * kBlock]);
    undo_.load(undone_rows_.data());
    for (std::size_t k = program_->segments.size(); k-- > 0;) {
      const Segment& segment = program_->segments[k];
      if (!segment.pulse.empty()) picture_.pulse(segment.pulse, state());
      if (segment.begin >= program_->time) continue;
      evolution_.advance(undo_,
                         stretch(segment, Real::filled(std::min(segment.end, program_->time)),
                                 Real::filled(segment.begin), program_->time),
                         state());
    }
  }

  void finish(std::size_t index, Output out) {
    const SettingUse& use = plan_->system->finish;
    if (use.duration || !use.controls.empty()) bind();
    if (!program_->inversion.empty()) undo();
    apply_unitary(after_);
    const SteppingPlan::Reading& reading = plan_->readings[index];
    const std::size_t count = std::size_t{1} << outcome_width(program_->measure);
    double* bins = reserve(bins_, count * Real::kSize);
    picture_.measure(index, lanes(), state(), bins);
    for (std::size_t b = 0, bit = 1; b < reading.errors.size(); ++b, bit *= 2) {
      const Real up = Real::read(reading.errors[b].up, lanes());
      const Real down = Real::read(reading.errors[b].down, lanes());
      for (std::size_t base = 0; base < count; base += 2 * bit) {
        for (std::size_t k = base; k < base + bit; ++k) {
          const Real zero = Real::read(bins, k);
          const Real one = Real::read(bins, k + bit);
          const Real moved = zero.times_from(up, one * down);
          (zero + moved).write(bins, k);
          (one - moved).write(bins, k + bit);
        }
      }
    }
    const std::size_t first = plan_->tasks[index].first_row;
    for (std::size_t k = 0; k < reading.picks.size(); ++k)
      Real::read(bins, reading.picks[k])
          .at_least(Real::filled(0))
          .write(out.row(first + k) + lane_);
  }

  Real offset_ = Real::filled(0);
  const SteppingPlan* plan_;
  Frame* frame_;
  Picture<kWidth> picture_;
  Evolution<Picture<kWidth>::kComplex, kWidth> evolution_;
  Coefficients<kWidth> before_;
  Coefficients<kWidth> drive_;
  Coefficients<kWidth> undo_;
  Coefficients<kWidth> after_;
  Segment instant_;
  const Program* program_ = nullptr;
  std::size_t lane_ = 0;
  Rows state_;  // and then its time
  std::vector<Rows> stack_;
  Rows undone_rows_;
  Rows bins_;
};

/// Small states take more lanes at once, as long as they stay in the first cache.
template <template <std::size_t> class Picture>
void walk_all(const SteppingPlan& plan, Frame& frame, Output out) {
  constexpr std::size_t kWide = std::max<std::size_t>(kNarrow, Picture<kNarrow>::kComplex ? 2 : 4);
  constexpr std::size_t kLargestWide = 64;
  const std::size_t lanes = padded_lanes(frame.batch().count);
  std::size_t lane = 0;
  if (kWide > kNarrow && lanes >= kWide * kLanes && plan.space->labels.size() <= kLargestWide) {
    Walker<Picture, kWide> walker(plan, frame);
    for (; lane + kWide * kLanes <= lanes; lane += kWide * kLanes) walker.walk(lane, out);
  }
  if (lane == lanes) return;
  Walker<Picture, kNarrow> walker(plan, frame);
  for (; lane < lanes; lane += kNarrow * kLanes) walker.walk(lane, out);
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
