#include "kernels/stepping/stepping.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/stepping/effort.hpp"

namespace qhl {

double SteppingKernel::advance_cost(const Program& program, const Segment& segment,
                                    double length) const {
  if (program.norm == 0 || !(length > 0)) return 0;
  const double reach = program.norm * length;
  const bool unitary = segment.degree == 0 && holds_amplitudes();
  const double terms = (unitary ? chebyshev_terms : series_terms)(reach);
  const double in_steps = reach > kLongestStepping ? HUGE_VAL : terms * work_;
  if (segment.degree > 0 || components_ > kLargestPropagator) return in_steps;
  const double squaring = std::pow(components_, 3) * std::min(squarings_for(reach), 64.0);
  return std::min(in_steps, components_ * series_terms(1) * work_ + squaring);
}

double SteppingKernel::finish_cost(const Program& program) const {
  // Each term of an instant unitary turns by about a radian.
  const auto instant = static_cast<double>(system_->before.size() + system_->after.size());
  double sum = 4 * (system_->qubits + instant) * components_;
  if (!system_->before.empty()) sum += series_terms(instant) * work_;
  for (const Segment& segment : program.segments) {
    if (!program.inversion.empty())
      sum += advance_cost(program, segment, std::min(segment.end, program.time) - segment.begin);
  }
  return sum;
}

double SteppingKernel::cost(const Program& program, double /*outcomes*/) const {
  double sum = finish_cost(program);
  for (const Segment& segment : program.segments)
    sum += advance_cost(program, segment, std::min(segment.end, program.time) - segment.begin);
  return sum;
}

double SteppingKernel::cost_together(std::span<const Task> tasks) const {
  double sum = 0;
  for (const Task& task : tasks) {
    if (std::isinf(cost(task.program, 1))) return HUGE_VAL;
    sum += finish_cost(task.program);
  }
  for (const Itinerary::Step& step : Itinerary(tasks).steps) {
    const Program& program = tasks[step.task].program;
    sum += advance_cost(program, program.segments[step.segment], step.length);
  }
  return sum;
}

// Some twenty states of 8 complex lanes, and the matrix.
double SteppingKernel::scratch_bytes() const { return 20 * 128 * components_ + 16 * work_; }

std::shared_ptr<const Subspace> SteppingKernel::space_for(const std::vector<Task>& tasks) const {
  // A live run asks for the same few again and again, unless it also chooses the states.
  constexpr std::size_t kMostKept = 32;
  Needs needs;
  std::set<std::pair<std::string, std::string>> seen;
  for (const Task& task : tasks) {
    const Program& program = task.program;
    if (seen.emplace(program.prepare, program.measure).second || program.segments.size() > 1)
      add_needs(program, needs);
    needs.undoes |= !program.inversion.empty();
    needs.echoes |= program.measure == kEcho;
  }
  std::ranges::sort(needs.seeds);
  needs.seeds.erase(std::unique(needs.seeds.begin(), needs.seeds.end()), needs.seeds.end());
  if (const auto kept = spaces_.find(needs); kept != spaces_.end()) return kept->second;
  if (static_cast<double>(spaces_.size()) * work_ > 1e7 || spaces_.size() == kMostKept)
    spaces_.clear();
  return spaces_[needs] = std::make_shared<Subspace>(build_subspace(recipe(needs)));
}

Routine SteppingKernel::compile(std::vector<Task> tasks, Precision precision) const {
  Itinerary itinerary(tasks);
  std::shared_ptr<const Subspace> space = space_for(tasks);
  auto plan = std::make_shared<SteppingPlan>(SteppingPlan{
      system_, std::move(tasks), std::move(itinerary), space, {}, {}, precision.tolerance});
  for (const Task& task : plan->tasks) {
    const Program& program = task.program;
    const auto [start, is_new] = plan->starts.try_emplace(program.prepare);
    if (is_new) start->second = pure_state(program, *space);
    SteppingPlan::Reading& reading = plan->readings.emplace_back();
    if (program.measure == kEcho) {
      reading.echo = start->second;
    } else {
      reading.table = table(program, *space);
    }
    if (system_->misreads) reading.errors = program.readout_by_bit();
    reading.picks.resize(task.rows());
    std::iota(reading.picks.begin(), reading.picks.end(), 0);
    for (std::size_t k = 0; k < task.outcomes.size(); ++k)
      reading.picks[k] = std::stoul(task.outcomes[k], nullptr, 2);
  }
  return [this, plan](Frame& frame, Output out) { run(*plan, frame, out); };
}

}  // namespace qhl
