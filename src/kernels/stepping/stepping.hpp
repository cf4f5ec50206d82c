#pragma once

#include <map>
#include <memory>
#include <set>

#include "kernels/stepping/itinerary.hpp"
#include "kernels/stepping/subspace.hpp"

// What the kernels that integrate a linear equation of motion have in common.
namespace qhl {

/// Up to so many components, a state's propagator can be held and squared, which reaches any time
/// where the coefficients are constant.
inline constexpr std::size_t kLargestPropagator = 256;
/// The largest norm times time that is taken in steps.
inline constexpr double kLongestStepping = 1e6;

/// The components of a vector that are not 0, by their place in a Subspace.
using SparseState = std::vector<std::pair<std::uint32_t, Complex>>;

struct SteppingPlan {
  /// How a task's outcomes follow from its final state.
  struct Reading {
    std::vector<std::uint32_t> table;  ///< Its kernel's own.
    SparseState echo;                  ///< What to project on.
    std::vector<ReadoutError> errors;  ///< By bit of a bin, lowest first.
    std::vector<std::uint32_t> picks;  ///< The bin of each wanted outcome.
  };

  const System* system;
  std::vector<Task> tasks;
  Itinerary itinerary;
  std::shared_ptr<const Subspace> space;
  std::map<std::string, SparseState> starts;  ///< By the name of the state.
  std::vector<Reading> readings;              ///< By task.
  double tolerance;
};

class SteppingKernel : public Kernel {
 public:
  [[nodiscard]] double cost(const Program& program, double outcomes) const final;
  [[nodiscard]] double cost_together(std::span<const Task> tasks) const final;
  [[nodiscard]] Routine compile(std::vector<Task> tasks, Precision precision) const final;
  [[nodiscard]] double scratch_bytes() const final;

 protected:
  /// All that decides which Subspace some tasks need.
  struct Needs {
    std::vector<std::uint32_t> seeds;
    std::set<std::uint32_t> flips;
    bool undoes = false;
    bool echoes = false;
    auto operator<=>(const Needs&) const = default;  // NOLINT: clang-tidy 14 misreads it
  };

  /// A whole state has `components`, and a product with the generator takes `work` operations.
  SteppingKernel(const System& system, double components, double work)
      : system_(&system), components_(components), work_(work) {}

  [[nodiscard]] const System& system() const { return *system_; }
  /// Whether its state is a state vector.
  [[nodiscard]] virtual bool holds_amplitudes() const { return false; }
  /// Adds the seeds and flips of one program.
  virtual void add_needs(const Program& program, Needs& needs) const = 0;
  [[nodiscard]] virtual SubspaceRecipe recipe(const Needs& needs) const = 0;
  /// The program's prepared state, without preparation errors.
  [[nodiscard]] virtual SparseState pure_state(const Program& program,
                                               const Subspace& space) const = 0;
  /// See Reading::table. Not for an echo.
  [[nodiscard]] virtual std::vector<std::uint32_t> table(const Program& program,
                                                         const Subspace& space) const = 0;
  virtual void run(const SteppingPlan& plan, Frame& frame, Output out) const = 0;

 private:
  [[nodiscard]] double advance_cost(const Program& program, const Segment& segment,
                                    double length) const;
  [[nodiscard]] double finish_cost(const Program& program) const;
  [[nodiscard]] std::shared_ptr<const Subspace> space_for(const std::vector<Task>& tasks) const;

  const System* system_;
  double components_;
  double work_;
  mutable std::map<Needs, std::shared_ptr<const Subspace>> spaces_;
};

}  // namespace qhl
