#pragma once

#include "assess/cost.hpp"

// How long a run will take on this machine: passes over the records are timed, and their number is
// estimated. The time of an outside device or simulator is not included. No call is collective.
namespace qhl {

/// The work of a run on one core, by how far ranks can share it.
struct Duration {
  double serial = 0;
  double by_block = 0;  ///< Shared by as many ranks as there are blocks of particles,
  double by_task = 0;   ///< or candidates of a design, or tasks of a search.
  double blocks = 1;
  double tasks = 1;

  [[nodiscard]] double on(int ranks) const;
};

/// With the key of a `rehearsal`, a fit that should be short is tried for a few seconds, since a
/// search among many peaks takes far longer than an easy one.
Duration duration_of_fit(const Workload& workload, std::span<const Record> records,
                         std::optional<RandomKey> rehearsal);

/// What may end a live run before `workload.experiments`.
struct Goal {
  double deviation = 0;                 ///< A typical parameter's, at which it is done;
  std::uint64_t experiments_after = 0;  ///< and those that it makes then.
};

Duration duration_of_live_run(const Workload& workload, const DesignOptions& design, Goal goal);

}  // namespace qhl
