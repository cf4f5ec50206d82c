#include "kernels/kernel.hpp"

#include <algorithm>

namespace qhl {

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
  for (auto& [program, outcomes, first_row] : tasks) {
    steps.push_back(
        {precision.rough ? rough_circuit(program, outcomes) : circuit(program, outcomes),
         program.controls, program.time, first_row});
  }
  return [steps = std::move(steps)](Frame& frame, Output out) {
    for (const Step& step : steps) {
      frame.bind(step.controls, step.time);
      step.circuit(frame.batch(), {out.row(step.first_row), out.stride});
    }
  };
}

}  // namespace qhl
