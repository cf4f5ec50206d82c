#pragma once

#include <string>
#include <vector>

#include "base/named.hpp"
#include "search/space.hpp"

// What a fit by the local likelihood keeps between its steps, and what it reports.
namespace qhl {

/// Ascending.
using Qubits = std::vector<int>;

/// A time after all others. States hold only finite numbers, so that they can be saved.
inline constexpr double kNoHorizon = 1e300;

/// How the marginal of a few qubits, its window, is computed.
struct PatchPlan {
  Qubits window;
  Qubits patch;                 ///< What is simulated; it holds the window.
  double horizon = kNoHorizon;  ///< Later records are left out; below 0 if all are.

  bool operator==(const PatchPlan&) const = default;
};

/// One start on its way up, over the whole device.
struct Ascender {
  Position point;
  std::vector<double> damping;  ///< By coordinate, as a multiple of its own curvature.
  double remaining = 0;         ///< The largest gain that one coordinate still promises.
  bool resting = false;
  std::uint64_t starts = 1;  ///< Those that have merged into it.
};

/// The JSON field `local`.
struct LocalReport {
  std::uint64_t marginals = 0;      ///< The windows that were used.
  std::uint64_t largest_patch = 0;  ///< In qubits.
  /// The numbers, from 1, of records that some or all windows left out.
  std::vector<std::uint64_t> unused_records;
  /// By qubit, the test of fit of the windows that hold it. Empty if the records are too small to
  /// test; an unmeasured qubit has 1 for both.
  std::vector<double> dispersion;
  std::vector<double> p_value;
  std::vector<int> misfit_qubits;  ///< Where the test fails, the worst first.
  std::vector<Qubits> sites;       ///< By parameter; see parameter_sites().
};

enum class LocalStep { climb, next_stage, fuse, polish, verify, judge, draw, done };
constexpr auto words_of(LocalStep /*any*/) {
  return std::to_array<std::string_view>(
      {"climb", "next_stage", "fuse", "polish", "verify", "judge", "draw", "done"});
}

struct LocalState {
  using Step = LocalStep;

  std::uint64_t records = 0;   ///< Those that the fit under way is of,
  std::uint64_t searched = 0;  ///< and the latest that began from the prior.
  Step step = Step::done;
  std::uint64_t generation = 0;
  std::uint64_t stage = 0;
  std::uint64_t iterations = 0;     ///< Of this stage.
  std::uint64_t verifications = 0;  ///< Of the patches at the best point, in this generation.
  double calls = 0;  ///< The evaluations of patches that the climbs of this fit have taken.
  std::vector<PatchPlan> plans;
  std::vector<Ascender> ascenders;
  std::vector<Ascender> arrivals;  ///< Of all generations.
  Position best;                   ///< Empty before the first generation has arrived.
  Position tested;    ///< Where the patches were last tried on all records; may be empty.
  std::string doubt;  ///< Why the fit has not converged; empty if it has.
  /// Of the latest fit that is done. The p-value is above 1 if there was no test.
  double p_value = 2;
  double dispersion = 1;
  std::vector<std::string> warnings;
  LocalReport report;
};

}  // namespace qhl
