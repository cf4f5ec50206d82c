#include "likelihood/subsystem.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "kernels/chebyshev/chebyshev.hpp"
#include "kernels/dense/dense.hpp"
#include "kernels/diagonal/diagonal.hpp"
#include "kernels/driven/driven.hpp"
#include "kernels/elimination/elimination.hpp"
#include "kernels/forest/forest.hpp"
#include "kernels/idle/idle.hpp"
#include "kernels/lindblad/lindblad.hpp"

namespace qhl {
namespace {

// Up to here a diagonalisation is soon repaid, and serves every time and state.
constexpr int kMostQubitsWithoutSteps = 5;
// Up to here the dense kernel's scan in time beats the kernels for Z-type terms, which take each
// time by itself.
constexpr int kMostDiagonalQubitsScanned = 2;

const Kernel* cheapest_of(const std::vector<std::unique_ptr<Kernel>>& kernels,
                          const Program& program, double outcomes) {
  const Kernel* best = nullptr;
  double least = HUGE_VAL;
  for (const auto& kernel : kernels) {
    const double cost = kernel->cost(program, outcomes);
    if (!(cost < least)) continue;
    least = cost;
    best = kernel.get();
  }
  return best;
}

}  // namespace

Subsystem::Subsystem(System system, std::string only)
    : system_(std::move(system)), only_(std::move(only)) {
  const auto add = [&](auto& kernels, auto kernel) -> decltype(kernel.get()) {
    if (!kernel || (!only_.empty() && kernel->name() != only_)) return nullptr;
    auto* added = kernel.get();
    kernels.push_back(std::move(kernel));
    return added;
  };
  if (system_.plain()) {
    forest_ = add(plain_kernels_, ForestKernel::create(system_));
    add(plain_kernels_, make_elimination_kernel(system_));
    add(plain_kernels_, make_diagonal_kernel(system_));
  }
  if (system_.plain() && !(all_diagonal(system_.terms) && only_.empty())) {
    scanning_ = add(plain_kernels_, make_dense_kernel(system_));
    add(plain_kernels_, make_chebyshev_kernel(system_));
  } else if (system_.plain() && system_.qubits <= kMostDiagonalQubitsScanned) {
    scanning_ = add(spare_kernels_, make_dense_kernel(system_));
  }
  add(general_kernels_, make_idle_kernel(system_));
  driven_ = add(general_kernels_, make_driven_kernel(system_));
  add(general_kernels_, make_lindblad_kernel(system_));
}

// The plain kernels keep an inversion exact, so they go first, unless they would have to average
// over jitters. Where only the time is too long for them, steps would take longer still.
const Kernel* Subsystem::cheapest(const Program& program, double outcomes) const {
  const Kernel* plain = cheapest_of(plain_kernels_, program, outcomes);
  if (plain != nullptr && system_.jitters.empty()) return plain;
  const Kernel* general = cheapest_of(general_kernels_, program, outcomes);
  if (!program.plain() || !only_.empty() || (general != nullptr && general->averages_jitters()))
    return general != nullptr ? general : plain;
  return plain;
}

const Kernel& Subsystem::kernel_for(const Program& program, double outcomes) const {
  if (const Kernel* kernel = cheapest(program, outcomes)) return *kernel;
  refuse_program(program);
}

void Subsystem::refuse_program(const Program& program) const {
  const int qubits = system_.qubits;
  if (!only_.empty()) {
    refuse("the {} kernel cannot run this model with the state {} and the measurement {}", only_,
           quote(program.prepare), quote(program.measure));
  }
  if (program.plain() && qubits <= kMostStateQubits) {
    refuse(
        "the time {:.4g} would take {:.2g} Chebyshev steps on 2^{} amplitudes for each particle; "
        "this model is too large to diagonalise, so its times are limited to {:.4g}",
        program.time, program.norm * program.time, qubits,
        0.999 * kLongestChebyshev / program.norm);
  }
  if (program.plain()) {
    refuse(
        "no kernel can run this model: its {} qubits would need a state vector of {} for each "
        "particle. Beyond {} qubits, the terms must be made of Z alone, with product states, and "
        "either a narrow graph such as a tree or few qubits measured in X or Y",
        qubits, readable_bytes(16 * std::exp2(qubits)), kMostStateQubits);
  }
  const bool open = !system_.dissipators.empty() || system_.misprepares();
  const int most = open ? kMostOpenQubits : kMostDrivenQubits;
  if (qubits <= most) {
    refuse(
        "the time {:.4g} is too long to integrate: the prior allows rates and frequencies that add "
        "up to {:.3g}, and the product of the two is limited to {:.0g}. Narrow the prior, or write "
        "the model in a rotating frame",
        program.time, program.norm, kLongestStepping);
  }
  refuse(
      "no kernel can run this model: {} of its qubits interact, and {} system is limited to {}. "
      "Beyond that, the terms must be constant Z and ZZ, with T1 and T2 as the only jumps, product "
      "states, and at most {} qubits measured in X or Y",
      qubits, open ? "an open" : "a driven", most, kMostCoherences);
}

const ForestKernel* Subsystem::forest_for(const Program& program) const {
  return forest_ != nullptr && std::isfinite(forest_->cost(program, 1)) ? forest_ : nullptr;
}

bool Subsystem::shares_work() const {
  return !system_.plain() || !system_.keeps_spectra() || plain_kernels_.empty() ||
         (system_.qubits > kMostQubitsWithoutSteps && !all_diagonal(system_.terms));
}

double Subsystem::spectrum_bytes() const {
  double bytes = 0;
  for (const auto& kernel : plain_kernels_) bytes += kernel->spectrum_bytes();
  return system_.keeps_spectra() ? bytes : 0;
}

std::vector<std::size_t> Subsystem::latents_for(const Kernel& kernel) const {
  std::vector<std::size_t> latents = system_.latents;
  if (!kernel.averages_jitters()) return latents;
  for (const Jitter& jitter : system_.jitters) std::erase(latents, jitter.latent);
  return latents;
}

const Kernel* Subsystem::kernel_for_all(std::span<const Task> tasks,
                                        std::span<const Kernel* const> own) const {
  if (!shares_work()) return scanning_;  // the tasks are a scan in time
  if (system_.qubits <= kMostQubitsWithoutSteps || all_diagonal(system_.terms)) return nullptr;
  double least = 0;
  for (std::size_t k = 0; k < tasks.size(); ++k) {
    const auto outcomes = static_cast<double>(tasks[k].rows());
    // Alone, a task leaves out the diagonalisation.
    least += own[k] == scanning_ ? HUGE_VAL : own[k]->cost(tasks[k].program, outcomes);
  }
  // Steps serve a whole scan at the cost of its longest time, and spectra serve any at all.
  const Kernel* best = nullptr;
  for (const Kernel* kernel : {scanning_, driven_}) {
    const double cost = kernel != nullptr ? kernel->cost_together(tasks) : HUGE_VAL;
    if (!(cost < least)) continue;
    least = cost;
    best = kernel;
  }
  return best;
}

std::vector<std::pair<const Kernel*, std::vector<Task>>> Subsystem::assign(
    std::vector<Task> tasks) const {
  std::vector<const Kernel*> kernels;
  kernels.reserve(tasks.size());
  for (const Task& task : tasks)
    kernels.push_back(&kernel_for(task.program, static_cast<double>(task.rows())));
  if (const Kernel* common = tasks.size() > 1 ? kernel_for_all(tasks, kernels) : nullptr)
    std::ranges::fill(kernels, common);
  std::vector<std::pair<const Kernel*, std::vector<Task>>> groups;
  for (std::size_t k = 0; k < tasks.size(); ++k) {
    auto group =
        std::ranges::find(groups, kernels[k], [](const auto& entry) { return entry.first; });
    if (group == groups.end()) group = groups.insert(group, {kernels[k], {}});
    group->second.push_back(std::move(tasks[k]));
  }
  return groups;
}

}  // namespace qhl
