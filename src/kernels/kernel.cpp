#include "kernels/kernel.hpp"

#include <algorithm>

namespace qhl {
namespace {

// Of the first tasks, as long as they differ in nothing else and their rows follow each other.
std::vector<double> times_of_scan(std::span<const Task> tasks) {
  const Program& first = tasks[0].program;
  const System& system = *first.system;
  std::vector<double> times;
  if (tasks.size() == 1 || system.start.duration || system.drive.duration || system.finish.duration)
    return times;
  for (const auto& [program, outcomes, first_row] : tasks) {
    if (!program.inversion.empty() || program.prepare != first.prepare ||
        program.amplitudes != first.amplitudes || program.measure != first.measure ||
        program.controls != first.controls || outcomes != tasks[0].outcomes ||
        first_row != tasks[0].first_row + times.size() * tasks[0].rows())
      break;
    times.push_back(program.time);
  }
  return times;
}

}  // namespace

double Kernel::cost_together(std::span<const Task> tasks) const {
  double sum = 0;
  for (const Task& task : tasks) sum += cost(task.program, static_cast<double>(task.rows()));
  return sum;
}

Routine DirectKernel::compile(std::vector<Task> tasks, Precision precision) const {
  struct Step {
    Circuit circuit;
    std::vector<double> controls;
    double time;
    std::size_t first_row;
  };
  // Programs with the same Hamiltonian follow each other, so that they share its spectra.
  const auto before = [](const Task& a, const Task& b) {
    return a.program.segments[0].values < b.program.segments[0].values;
  };
  if (tasks.size() > 1) std::ranges::stable_sort(tasks, before);
  std::vector<Step> steps;
  steps.reserve(tasks.size());
  for (std::span<const Task> rest = tasks; !rest.empty();) {
    const auto& [program, outcomes, first_row] = rest[0];
    const std::vector<double> times = times_of_scan(rest);
    const Circuit scan = times.size() > 1 ? scan_circuit(program, outcomes, times) : Circuit();
    const std::size_t count = std::max<std::size_t>(1, times.size());
    if (scan) steps.push_back({scan, program.controls, program.time, first_row});
    for (const Task& task : rest.first(scan ? 0 : count)) {
      const Program& own = task.program;
      steps.push_back({precision.rough ? rough_circuit(own, outcomes) : circuit(own, outcomes),
                       own.controls, own.time, task.first_row});
    }
    rest = rest.subspan(count);
  }
  return [steps = std::move(steps)](Frame& frame, Output out) {
    for (const Step& step : steps) {
      frame.bind(step.controls, step.time);
      step.circuit(frame.batch(), {out.row(step.first_row), out.stride});
    }
  };
}

}  // namespace qhl
