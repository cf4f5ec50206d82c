#pragma once

#include <memory>

#include "kernels/kernel.hpp"
#include "likelihood/latent_average.hpp"

namespace qhl {

class ForestKernel;

/// A System with its kernels, and the choice among them.
class Subsystem {
 public:
  /// `only` names the one kernel to use; empty for a free choice.
  Subsystem(System system, std::string only);
  Subsystem(const Subsystem&) = delete;
  Subsystem& operator=(const Subsystem&) = delete;

  [[nodiscard]] const System& system() const { return system_; }
  /// Null if no kernel can run the program.
  [[nodiscard]] const Kernel* cheapest(const Program& program, double outcomes) const;
  /// Refuses a program that is beyond every kernel, with the size that it would need.
  [[nodiscard]] const Kernel& kernel_for(const Program& program, double outcomes) const;
  /// The forest kernel, if there is one that can run the program; else null.
  [[nodiscard]] const ForestKernel* forest_for(const Program& program) const;
  /// Whether some of its programs are cheaper together.
  [[nodiscard]] bool shares_work() const;
  /// Whether programs that differ only in their time are.
  [[nodiscard]] bool scans_times() const { return scanning_ != nullptr; }
  [[nodiscard]] double spectrum_bytes() const;

  /// The system's latents that are left to the caller of the kernel.
  [[nodiscard]] std::vector<std::size_t> latents_for(const Kernel& kernel) const;
  /// The tasks, by the kernel that is to run them.
  [[nodiscard]] std::vector<std::pair<const Kernel*, std::vector<Task>>> assign(
      std::vector<Task> tasks) const;

 private:
  [[noreturn]] void refuse_program(const Program& program) const;
  /// One that is cheaper for several tasks than the kernels that each would have alone, or null.
  [[nodiscard]] const Kernel* kernel_for_all(std::span<const Task> tasks,
                                             std::span<const Kernel* const> own) const;

  System system_;
  std::string only_;
  /// Those for a constant Hamiltonian on a pure state, and those that can do more.
  std::vector<std::unique_ptr<Kernel>> plain_kernels_;
  std::vector<std::unique_ptr<Kernel>> general_kernels_;
  std::vector<std::unique_ptr<Kernel>> spare_kernels_;  // never chosen for a lone program
  const Kernel* scanning_ = nullptr;
  const ForestKernel* forest_ = nullptr;
  const Kernel* driven_ = nullptr;
};

}  // namespace qhl
