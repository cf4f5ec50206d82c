#pragma once

#include <span>
#include <vector>

#include "kernels/kernel.hpp"

namespace qhl {

/// An order in which to evolve one state through many programs, so that whatever they have in
/// common at their start is evolved once.
struct Itinerary {
  /// A hypothesis is there at the time min(end, cut + its time offset).
  struct Stop {
    double end = 0;
    double cut = HUGE_VAL;

    [[nodiscard]] double nominal() const { return std::min(end, cut); }
    bool operator==(const Stop&) const = default;
  };

  struct Step {
    enum class Kind {
      start,    ///< Prepares the task's state.
      advance,  ///< Evolves by the segment's law, up to the stop.
      pulse,    ///< Applies the segment's pulse.
      save,     ///< Puts a copy of the state on a stack.
      resume,   ///< Takes the state from there.
      finish,   ///< Does all that follows the evolution, and uses up the state.
    };
    Kind kind;
    std::size_t task = 0;
    std::size_t segment = 0;
    Stop stop{};
    double length = 0;      ///< Of an advance, without the time offset.
    std::size_t twins = 0;  ///< Advances with the same number have the same propagator.
  };

  explicit Itinerary(std::span<const Task> tasks);

  std::vector<Step> steps;
  std::vector<std::size_t> twin_counts;  ///< By that number; 0 stands for no twins, and counts 1.
  double longest = 0;                    ///< The latest stop.
};

}  // namespace qhl
